CREATE TABLE note (id int PRIMARY KEY, body text);
INSERT INTO note VALUES (1, 'before');
VACUUM (ANALYZE) note;
REINDEX (CONCURRENTLY) TABLE note;
CLUSTER note USING note_pkey;
CLUSTER;
CREATE TABLE log (n int) PARTITION BY RANGE (n);
CREATE TABLE log_1 PARTITION OF log FOR VALUES FROM (0) TO (10);
ALTER TABLE log DETACH PARTITION log_1 CONCURRENTLY;
create /* quietly */ unique index
  concurrently if not exists note_body on note (body);
DROP INDEX CONCURRENTLY note_body;
CREATE MATERIALIZED VIEW tally AS SELECT count(*) AS n FROM note;
CREATE UNIQUE INDEX ON tally (n);
INSERT INTO note SELECT 2, relispartition::text FROM pg_class WHERE relname = 'log_1';
REFRESH MATERIALIZED VIEW CONCURRENTLY tally;
INSERT INTO note SELECT 3, n FROM tally;

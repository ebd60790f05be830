CREATE TABLE note (id INTEGER PRIMARY KEY, body TEXT);
INSERT INTO note VALUES (1, 'one'), (2, 'two') RETURNING *;
SELECT 9223372036854775807, x'ff', CAST(x'ff' AS TEXT), 1e999;
WITH RECURSIVE n (i) AS (VALUES (3) UNION ALL SELECT i + 1 FROM n WHERE i < 4)
INSERT INTO note SELECT i, 'counted' FROM n WHERE true ON CONFLICT DO NOTHING;
EXPLAIN QUERY PLAN DELETE FROM note;
INSERT INTO note VALUES (5, ?), (6, coalesce(:name, @name, $name, 'unbound'));
INSERT INTO note SELECT 7, value FROM json_each('["a;b"]');
CREATE VIRTUAL TABLE box USING rtree(id, low, high);
INSERT INTO box VALUES (8, 1, 2);
INSERT INTO note SELECT id, high FROM box;

CREATE TABLE note (id INTEGER PRIMARY KEY, body TEXT);
CREATE TABLE crate (id INTEGER PRIMARY KEY, n);
INSERT INTO crate VALUES (40, 1), (41, 2), (42, 3);
VACUUM;
INSERT INTO note VALUES (1, last_insert_rowid() || ' ' || changes());
BEGIN;
UPDATE crate SET n = 0 WHERE n < 3;
COMMIT;
INSERT INTO note VALUES (2, last_insert_rowid() || ' ' || changes());

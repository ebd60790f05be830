BEGIN;
PRAGMA foreign_keys = ON;
DELETE FROM ship WHERE id = 2;
COMMIT;
INSERT INTO note SELECT 2, count(*) FROM crew;

CREATE TABLE note (n);
VACUUM;
PRAGMA query_only = 1;
SELECT 1;
PRAGMA query_only = 0;
INSERT INTO note VALUES (2);

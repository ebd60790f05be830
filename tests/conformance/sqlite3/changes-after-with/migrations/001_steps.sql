CREATE TABLE crate (n);
CREATE TABLE note (n);
BEGIN; INSERT INTO crate VALUES (1), (2), (3), (4), (5); COMMIT;
BEGIN; WITH most AS (SELECT 2 AS n) DELETE FROM crate WHERE n <= (SELECT n FROM most); COMMIT;
INSERT INTO note VALUES (changes());
BEGIN; UPDATE crate SET n = 0; COMMIT;
WITH word AS (SELECT replace('a', 'a', 'b')) SELECT * FROM word;
INSERT INTO note VALUES (changes());

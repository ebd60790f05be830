CREATE TABLE note (id INT PRIMARY KEY, body TEXT) DEFAULT CHARSET=utf8mb4;
CREATE TABLE count (n INT);
INSERT INTO count (n) VALUES (1);
UPDATE count SET n = 1;
INSERT INTO note VALUES (1, ROW_COUNT());
INSERT INTO note VALUES (2, @@sql_mode = @@global.sql_mode), (3, @@time_zone = @@global.time_zone);
INSERT INTO note VALUES (4, @@character_set_connection), (5, '📦 ? :name ??');
INSERT INTO note VALUES (6, HEX(_latin1'é')), (7, HEX(_binary'\0\Z')), (8, 'a' 'b' "c"), (9, x'3B');
INSERT INTO note SELECT 10, is_default FROM information_schema.collations WHERE collation_name = @@collation_connection;

warnings
CREATE TABLE note (id INT PRIMARY KEY, body TEXT) DEFAULT CHARSET=utf8mb4;
nowarning;
charset latin1
INSERT INTO note VALUES (1, @@character_set_client);
\C utf8mb4
INSERT INTO note VALUES (2, 'café'), (3, NULL);

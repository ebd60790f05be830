CREATE TABLE note (id INT PRIMARY KEY, body TEXT) DEFAULT CHARSET=utf8mb4;
DELIMITER @@
INSERT INTO note VALUES (1, '@@')@@
INSERT INTO note VALUES (2, 'two') /* @@ */ @@
DELIMITER #
INSERT INTO note VALUES (3, 'hash')#
DELIMITER GO
INSERT INTO note VALUES (4, 'GO')
GO
\d ^^
INSERT INTO note VALUES (5, 'short form')^^
DELIMITER ;
INSERT INTO note VALUES (6, '
DELIMITER $$');
CREATE TABLE format (
  id INT,
  source TEXT,
  status TEXT
);
INSERT INTO note VALUES (7, 'by command')\g
SELECT * FROM note\G

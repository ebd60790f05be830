CREATE TABLE note (id INT PRIMARY KEY, body TEXT) DEFAULT CHARSET=utf8mb4;
DELIMITER //
CREATE PROCEDURE report(OUT total INT)
data: BEGIN
  SELECT 'first result';
  START TRANSACTION;
  INSERT INTO note VALUES (1, 'committed within');
  COMMIT;
  SELECT * FROM note;
  SIGNAL SQLSTATE '01000' SET MESSAGE_TEXT = 'only a warning';
  SELECT COUNT(*) INTO total FROM note;
END//
DELIMITER ;
CALL report(@total);
INSERT INTO note VALUES (2, @total);
ANALYZE TABLE note;
SHOW CREATE TABLE note;
INSERT INTO note VALUES (3, 'returned') RETURNING id;

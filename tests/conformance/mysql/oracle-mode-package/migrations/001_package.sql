CREATE TABLE note (id INT PRIMARY KEY, body TEXT) DEFAULT CHARSET=utf8mb4;
SET sql_mode = ORACLE;
DELIMITER //
CREATE PACKAGE dock AS
  PROCEDURE stow(n INT);
END;
//
CREATE PACKAGE BODY dock AS
  prefix VARCHAR2(9) := 'crate; ';
  PROCEDURE stow(n INT) AS
  BEGIN
    <<again>>
    FOR i IN 1..n LOOP
      INSERT INTO note VALUES (i, prefix || i);
    END LOOP;
  END;
END;
//
DECLARE
  n INT := 2;
BEGIN
  dock.stow(n);
EXCEPTION
  WHEN OTHERS THEN NULL;
END;
//
BEGIN
  INSERT INTO note VALUES (3, 'from a block');
END;
//

CREATE TABLE note (id INT PRIMARY KEY, body TEXT) DEFAULT CHARSET=utf8mb4;
SET @ddl = (
  SELECT IF(COUNT(*) = 0, 'ALTER TABLE note ADD COLUMN extra INT DEFAULT 7', 'DO 0')
  FROM information_schema.columns
  WHERE table_schema = DATABASE() AND table_name = 'note' AND column_name = 'extra'
);
PREPARE ddl FROM @ddl;
EXECUTE ddl;
DEALLOCATE PREPARE ddl;
INSERT INTO note (id, body) VALUES (1, 'plain;');
SELECT extra INTO @extra FROM note;
ALTER TABLE note DROP COLUMN extra;
INSERT INTO note VALUES (2, @extra);

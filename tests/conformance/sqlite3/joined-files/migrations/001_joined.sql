CREATE TABLE note (id INTEGER PRIMARY KEY, body TEXT);
﻿-- the second file
BEGIN;
INSERT INTO note VALUES (1, 'second');
COMMIT;
﻿SELECT 'the third file';
CREATE TRIGGER third AFTER INSERT ON note WHEN NEW.id = 2 BEGIN
  INSERT INTO note VALUES (3, 'third');
END;
.headers on
.mode column
.print "Nearly done; one row left"
INSERT INTO note VALUES (2, 'a mark within: ﻿.');

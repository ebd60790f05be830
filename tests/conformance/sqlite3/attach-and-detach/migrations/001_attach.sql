CREATE TABLE note (id INTEGER PRIMARY KEY, body TEXT);
ATTACH ':memory:' AS side;
CREATE TABLE side.crate (word);
INSERT INTO side.crate VALUES ('attached');
INSERT INTO note SELECT 1, word FROM side.crate;
DETACH side;
ATTACH '' AS side;

CREATE TABLE note (id INTEGER PRIMARY KEY, body TEXT);
SAVEPOINT outer_one;
INSERT INTO note VALUES (1, 'kept');
SAVEPOINT inner_one;
INSERT INTO note VALUES (90, 'undone');
ROLLBACK TRANSACTION TO inner_one;
RELEASE outer_one;

DELETE FROM note WHERE id = 2;
INSERT INTO note VALUES (2, 'no echo');

LOCK TABLE note WRITE;
INSERT INTO note VALUES (3, 'never unlocked', 0);

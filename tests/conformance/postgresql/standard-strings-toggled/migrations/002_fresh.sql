INSERT INTO note VALUES (6, 'fresh\');

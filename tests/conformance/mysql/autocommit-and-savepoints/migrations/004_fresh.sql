INSERT INTO note VALUES (7, 'writable');

INSERT INTO note VALUES (2, current_schema);

INSERT INTO note VALUES (5, "fresh \";");

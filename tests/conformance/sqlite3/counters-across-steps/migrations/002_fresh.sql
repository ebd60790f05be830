INSERT INTO note VALUES (3, last_insert_rowid() || ' ' || changes());

\encoding WIN1252
INSERT INTO note VALUES (3, '€ “5”');

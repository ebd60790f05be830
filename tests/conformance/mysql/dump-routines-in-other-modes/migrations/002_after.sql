INSERT INTO tree (name) VALUES (CONCAT(folder('it\'s '), NEXTVAL(tag)));

INSERT INTO names VALUES ('Bramley');
INSERT INTO plot VALUES (10, 4, 5);

CREATE TABLE note (id int PRIMARY KEY, body text);
INSERT INTO note VALUES (1, U&'d\0061t\+000061;'), (2, U&'d!0061t;\' UESCAPE '!');
INSERT INTO note SELECT 3, U&"c\006Fl;" FROM (SELECT 'named' AS "col;") t;
INSERT INTO note VALUES (4, B'101'::text), (5, X'1F'::text), (6, N'national\');
INSERT INTO note VALUES (7, 'one; '
  -- it's continued
  'two');
INSERT INTO note VALUES (8, E'tab\t'
  'and another\t;');
INSERT INTO note SELECT 9, a$b$c || é$ FROM (SELECT 'dollars ' AS a$b$c, 'in names' AS é$) t;
INSERT INTO note VALUES (10, $港$ $$; $港$);

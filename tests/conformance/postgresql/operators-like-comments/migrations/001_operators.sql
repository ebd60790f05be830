CREATE TABLE note (id int PRIMARY KEY, body text);
INSERT INTO note VALUES (1, 5 # 3), (2, 2*/* twice; */3), (3, 7 - -1), (4, 7 --1;
);
INSERT INTO note VALUES (5, '{"a": {"b": 1}}'::jsonb #>> '{a,b}'), (6, (ARRAY[1, 2, 3])[2:3]::text);
CREATE OPERATOR ` (LEFTARG = int, RIGHTARG = int, FUNCTION = int4pl);
INSERT INTO note VALUES (7, 1 ` 2), (8, '${not_a_placeholder} :name @x ? $1');
PREPARE put (int, text) AS INSERT INTO note VALUES ($1, $2);
EXECUTE put (9, 'prepared');

CREATE TABLE seen (n serial, v text);
\set joined 1 'x y' "Q"
\set tricky 'a\\b''c\t\x41\303\251'
\set empty
\set year 2020
\set copy :year:'year'
\ir shared.inc
INSERT INTO seen (v) VALUES (:'joined'), (:'tricky'), (:'empty'), (:'copy'), (':year'), ($$:year$$);
CREATE TABLE log_:year (:"joined" int);
INSERT INTO seen (v) SELECT attrelid::regclass || attname FROM pg_attribute
  WHERE attrelid = 'log_2020'::regclass AND attnum = 1;
:two;
\unset year
INSERT INTO seen (v) SELECT (ARRAY[1, 2, 3])[2:year]::text || :{?year} FROM (SELECT 3 AS year) t;
\copy seen (v) from stdin csv
":joined"
\.

SET client_encoding = 'LATIN1';
CREATE TABLE note (id int PRIMARY KEY, body text);
-- déjà vu
INSERT INTO note VALUES (1, 'café');
COPY note FROM stdin;
2	naïve ÿ
\.

CREATE TABLE note (id int PRIMARY KEY, body text);
COPY note FROM stdin; COPY note FROM stdin; DELETE FROM note
1	first
2	deleted
\.
3	second
\.
WHERE id = 2;

CREATE TABLE note (id int PRIMARY KEY, body text);
COPY note FROM stdin WITH (FORMAT csv, HEADER, NULL 'nil');
id,body
1,"two
lines; one value"
2,"say ""when"""
3,nil
4,"\."
5,back\slash
\.
COPY note (body, id) FROM STDIN DELIMITER ';' CSV QUOTE '''';
'a;b';6
-- data;7
\.
COPY note FROM stdin WHERE id > 90;
8	filtered out
91	kept
\.

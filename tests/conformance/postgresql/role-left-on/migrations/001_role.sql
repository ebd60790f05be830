CREATE TABLE note (id int PRIMARY KEY, body text);
SET ROLE pg_monitor;

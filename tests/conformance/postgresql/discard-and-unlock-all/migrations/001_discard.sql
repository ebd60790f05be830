CREATE TABLE note (id int PRIMARY KEY, body text);
SET application_name = 'before';
DISCARD ALL;
INSERT INTO note VALUES (1, current_setting('application_name') = 'before');

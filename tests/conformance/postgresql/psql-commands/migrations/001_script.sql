\set ON_ERROR_STOP on
\set VERBOSITY terse
\timing on
\pset pager off
\echo 'Making the table; it''s quick'
CREATE TABLE note (id int PRIMARY KEY, body text);
INSERT INTO note VALUES (1, 'ended by a command') \g
\echo next \\ INSERT INTO note VALUES (2, 'after a command');
INSERT INTO note VALUES (3, 'joined') \; INSERT INTO note VALUES (4, '
\q');

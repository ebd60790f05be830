INSERT INTO note VALUES (1, current_user = 'pg_monitor');
SET SESSION AUTHORIZATION pg_monitor;

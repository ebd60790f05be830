INSERT INTO note VALUES (2, session_user = 'pg_monitor');
SELECT set_config('app.tenant', 'leaked', false);
SET client_encoding = 'LATIN1';

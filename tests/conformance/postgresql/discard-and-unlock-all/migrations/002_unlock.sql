SELECT pg_advisory_lock(7);
SELECT pg_advisory_unlock_all();
DEALLOCATE ALL;
RESET ALL;
INSERT INTO note VALUES (2, 'after');

BEGIN;
INSERT INTO note VALUES (92, 'a rehearsal');
ROLLBACK;

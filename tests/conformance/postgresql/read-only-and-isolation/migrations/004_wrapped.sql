BEGIN ISOLATION LEVEL SERIALIZABLE;
SET LOCAL lock_timeout = '7s';
INSERT INTO note VALUES (2, current_setting('transaction_isolation') || ' ' || current_setting('lock_timeout'));
COMMIT;

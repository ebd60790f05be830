INSERT INTO note VALUES (3, current_setting('lock_timeout'));
SET default_transaction_read_only = on;

INSERT INTO note VALUES (4, current_setting('default_transaction_read_only'));

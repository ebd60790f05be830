INSERT INTO note VALUES (3, nullif(current_setting('app.tenant', true), '')), (4, 'café 港');

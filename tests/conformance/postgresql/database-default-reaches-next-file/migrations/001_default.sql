CREATE TABLE note (id int PRIMARY KEY, body text);
CREATE SCHEMA dock;
DO $$ BEGIN
  EXECUTE format('ALTER DATABASE %I SET search_path = dock, public', current_database());
END $$;
INSERT INTO note VALUES (1, current_schema);

ATTACH ':memory:' AS side;
INSERT INTO note SELECT 2, count(*) FROM side.sqlite_schema;

PRAGMA writable_schema = ON;
UPDATE sqlite_schema SET sql = replace(sql, ' NOT NULL', '') WHERE name = 'note';
PRAGMA writable_schema = OFF;

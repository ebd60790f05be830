PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
CREATE TABLE note (id INTEGER PRIMARY KEY, body TEXT);
PRAGMA user_version = 7;
PRAGMA main.application_id(1234);
INSERT INTO note SELECT 1, journal_mode FROM pragma_journal_mode;
PRAGMA wal_checkpoint(TRUNCATE);

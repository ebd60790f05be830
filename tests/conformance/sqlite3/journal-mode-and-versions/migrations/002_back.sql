INSERT INTO note SELECT 2, journal_mode FROM pragma_journal_mode;
PRAGMA journal_mode = DELETE;
INSERT INTO note SELECT 3, journal_mode FROM pragma_journal_mode;
INSERT INTO note SELECT 4, user_version || ' ' || application_id FROM pragma_user_version, pragma_application_id;
ANALYZE;
REINDEX;
PRAGMA optimize;
PRAGMA integrity_check;

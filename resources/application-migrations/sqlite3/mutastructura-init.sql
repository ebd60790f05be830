-- The ledger, format 1. With --table, that name takes the place of this one.
CREATE TABLE IF NOT EXISTS migrations_history (
  id             INTEGER PRIMARY KEY,
  name           TEXT NOT NULL UNIQUE,
  checksum       TEXT NOT NULL,
  description    TEXT,
  kind           TEXT NOT NULL DEFAULT 'versioned',
  installed_on   TEXT DEFAULT CURRENT_TIMESTAMP,
  installed_by   TEXT,
  execution_time INTEGER DEFAULT 0,
  success        INTEGER NOT NULL DEFAULT 1
);

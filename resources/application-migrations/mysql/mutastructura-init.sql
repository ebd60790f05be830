-- The ledger, format 1. With --table, that name takes the place of this one.
-- The binary collation keeps names case-sensitive; InnoDB lets a row commit with its migration.
-- In COMPACT rows the name would be too long for a key.
CREATE TABLE IF NOT EXISTS migrations_history (
  id             int NOT NULL AUTO_INCREMENT PRIMARY KEY,
  name           varchar(255) NOT NULL UNIQUE,
  checksum       varchar(64) NOT NULL,
  description    text,
  kind           varchar(32) NOT NULL DEFAULT 'versioned',
  installed_on   datetime DEFAULT CURRENT_TIMESTAMP,
  installed_by   text,
  execution_time int DEFAULT 0,
  success        tinyint NOT NULL DEFAULT 1
) ENGINE = InnoDB DEFAULT CHARSET = utf8mb4 COLLATE = utf8mb4_bin ROW_FORMAT = DYNAMIC;

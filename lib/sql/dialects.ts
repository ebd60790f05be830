import type { EngineName } from "../base/engine_name.ts";
import type { Dialect } from "./dialect.ts";
import { mysqlDialect } from "./mysql/dialect.ts";
import { postgresqlDialect } from "./postgresql/dialect.ts";
import { sqliteDialect } from "./sqlite/dialect.ts";

export const DIALECTS: Readonly<Record<EngineName, Dialect>> = {
  sqlite3: sqliteDialect,
  postgresql: postgresqlDialect,
  mysql: mysqlDialect,
};

import type { LexicalRules } from "../sql/dialect.ts";
import type { Query, TableName } from "./query.ts";
import type { SearchDialect } from "./table_search.ts";

/** What the ledger needs to know of an engine. */
export interface LedgerDialect {
  readonly rules: LexicalRules;
  readonly initSql: string;
  readonly query: Query;
  /** Runs the statements in one transaction. */
  transact(statements: readonly string[]): Promise<void>;
  /** A statement that fails unless the lock is still ours. It goes before every write. */
  readonly fence?: string;
  /** The endings of the engine's own tables beside the ledger. */
  readonly suffixes?: readonly string[];
  /** Nothing if there is no such table. */
  columnsOf(table: TableName): Promise<string[] | undefined>;
  /** For an engine whose databases have several schemas: such tables outside the ledger's. */
  tablesElsewhere?(names: readonly string[]): Promise<Required<TableName>[]>;
  /** Statements that make room for a new ledger. */
  preparation?(): Promise<string[]>;
  /** Statements that take from a new table the rights to write that it gets by default. */
  protection?(table: TableName): Promise<string[]>;
  /** Throws if the connection could not see every row of these tables. */
  refuseHiddenRows?(query: Query, tables: readonly TableName[]): Promise<void>;
  name(identifier: string): string;
  /** A literal that means the same under any setting that a migration can change. */
  text(value: string): string;
  hex(column: string): string;
  /** The column in UTF-8, where a migration can change the encoding of results. */
  utf8?(column: string): string;
  readonly search: SearchDialect;
  readonly workingSchema?: string;
  readonly longText: string;
  readonly now: string;
  /** The milliseconds that a migration took, given those that had passed when the SQL was made. */
  elapsed(milliseconds: number): string;
  readonly user: string;
  /** Follows the progress table's columns. */
  readonly tableOptions: string;
}

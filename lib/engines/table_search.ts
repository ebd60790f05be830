/** Looks into every small table of a database, in few queries and without waiting on a lock. */
import { type Query, type TableName, unlessRefused } from "./query.ts";

/** The widest ledger of a known tool has 14 columns. */
const MAX_COLUMNS = 16;
const TABLES_IN_A_QUERY = 100;
const SEPARATOR = "\x1f";

/** An engine's words for the search. */
export interface SearchDialect {
  /**
   * Selects a row for each column of the tables that this user may read: `schema`, `name`,
   * `column`, whether it `is_plain` text or a number, and whether the table `is_near`: in the
   * schema that the files work in.
   */
  readonly columns: string;
  /** The start of a column's value, as text. */
  cell(column: string): string;
  /** Statements that shorten the wait for a table's lock, and that restore it. */
  readonly lockWait?: readonly [shorten: string, restore: string];
  /** Or else the query with such a limit of its own. */
  impatiently?(sql: string): string;
}

export interface Table extends TableName {
  readonly isNear: boolean;
  readonly columns: readonly string[];
  /** The columns that could name a migration. None in a table that is too wide for a ledger. */
  readonly searched: readonly string[];
}

export interface SqlWriter {
  readonly query: Query;
  name(identifier: string): string;
  text(value: string): string;
}

export class TableSearch {
  constructor(private readonly dialect: SearchDialect, private readonly sql: SqlWriter) {}

  async tables(): Promise<Table[]> {
    const rows = await this.sql.query(this.dialect.columns);
    return Array.from(
      Map.groupBy(rows, ({ schema, name }) => `${schema}\0${name}`).values(),
      (rows) => ({
        schema: rows[0].schema ?? undefined,
        name: rows[0].name ?? "",
        isNear: rows[0].is_near === "1",
        columns: rows.map(({ column }) => column ?? ""),
        searched: rows.length > MAX_COLUMNS
          ? []
          : rows.filter(({ is_plain }) => is_plain === "1").map(({ column }) => column ?? ""),
      }),
    );
  }

  /** The first rows of each table. One that cannot be read now has no entry. */
  async rowsOf(tables: readonly Table[], limit: number): Promise<Map<Table, string[][]>> {
    const found = new Map<Table, string[][]>();
    const [shorten, restore] = this.dialect.lockWait ?? [];
    if (shorten && tables.length > 0) await this.sql.query(shorten);
    for (let at = 0; at < tables.length; at += TABLES_IN_A_QUERY) {
      const group = tables.slice(at, at + TABLES_IN_A_QUERY);
      if (await this.#read(group, limit, found) || group.length === 1) continue;
      for (const table of group) await this.#read([table], limit, found);
    }
    if (restore && tables.length > 0) await this.sql.query(restore);
    return found;
  }

  async #read(
    tables: readonly Table[],
    limit: number,
    found: Map<Table, string[][]>,
  ): Promise<boolean> {
    const { query, name, text } = this.sql;
    const selects = tables.map(({ schema, name: table, searched }, index) => {
      const cells = searched.map((column) => this.dialect.cell(name(column)));
      const from = (schema === undefined ? [table] : [schema, table]).map(name).join(".");
      return `SELECT * FROM (SELECT ${index} AS source, concat_ws(${
        text(SEPARATOR)
      }, ${cells}) AS cells
        FROM ${from} LIMIT ${limit}) t${index}`;
    });
    const sql = selects.join(" UNION ALL ");
    const rows = await unlessRefused(query(this.dialect.impatiently?.(sql) ?? sql));
    if (!rows) return false;
    for (const table of tables) found.set(table, []);
    for (const { source, cells } of rows) {
      found.get(tables[Number(source)])?.push(cells?.split(SEPARATOR) ?? []);
    }
    return true;
  }
}

/** The ledger in SQL that every engine takes, given the few words in which they differ. */
import { DatabaseError } from "../base/errors.ts";
import {
  type Claim,
  DEFAULT_LEDGER,
  type ForeignChange,
  type LedgerChange,
  type LedgerContents,
  type LedgerPlace,
  PROGRESS_SUFFIX,
  type Row,
} from "../history/ledger.ts";
import { splitStatements } from "../sql/lexer.ts";
import type { Ledger, OpenOptions } from "./database.ts";
import type { LedgerDialect } from "./ledger_dialect.ts";
import {
  LATER_COLUMNS,
  ledgerRowOf,
  LedgerWriter,
  STEP_COLUMNS,
  stepRowOf,
} from "./ledger_rows.ts";
import { type Query, type TableName, unlessRefused } from "./query.ts";
import type { TableSearch } from "./table_search.ts";

const REQUIRED = ["id", "name", "checksum"];
export class SqlLedger implements Ledger {
  readonly tables: readonly [ledger: TableName, progress: TableName, ...others: TableName[]];
  readonly #ledger: string;
  readonly #progress: string;
  #columns: string[] | undefined;
  #progressColumns: string[] | undefined;

  constructor(
    readonly place: LedgerPlace,
    private readonly dialect: LedgerDialect,
    private readonly options: OpenOptions,
  ) {
    const { schema, name } = place;
    const others = (dialect.suffixes ?? []).map((suffix) => ({ schema, name: name + suffix }));
    this.tables = [{ schema, name }, { schema, name: name + PROGRESS_SUFFIX }, ...others];
    [this.#ledger, this.#progress] = this.tables.map((table) => this.#qualified(table));
  }

  get chosen(): TableName | undefined {
    return this.options.table;
  }

  get user(): string {
    return this.dialect.user;
  }

  get workingSchema(): string | undefined {
    return this.dialect.workingSchema;
  }

  async read(): Promise<LedgerContents> {
    const [ledger, progress] = this.tables;
    this.#columns = await this.#shapeOf(ledger, REQUIRED);
    if (!this.#columns) await this.#refuseLedgerElsewhere();
    this.#progressColumns = await this.#shapeOf(progress, STEP_COLUMNS);
    const { query } = this.dialect;
    await this.dialect.refuseHiddenRows?.(query, this.tables);
    // In this order, a file that finishes meanwhile is never missed in both tables.
    const steps = this.#progressColumns
      ? await query(`SELECT * FROM ${this.#progress} ORDER BY step`)
      : [];
    const rows = this.#columns ? await query(`SELECT * FROM ${this.#ledger} ORDER BY id`) : [];
    return {
      rows: rows.map(ledgerRowOf),
      steps: steps.map(stepRowOf),
      keepsRepeatables: this.#columns?.includes("kind") ?? true,
    };
  }

  async readThrough(query: Query, name: string): Promise<{ rows: Claim[]; steps: number }> {
    const { text, utf8 = String } = this.dialect;
    await this.dialect.refuseHiddenRows?.(query, this.tables);
    const success = this.#columns?.includes("success") ? "success" : "NULL";
    const steps = this.#progressColumns
      ? `(SELECT count(*) FROM ${this.#progress} WHERE name = ${text(name)} AND step > 0)`
      : "0";
    // The one row without a name has the count. The limit overrides one that a file may have set.
    const rows = await query(
      `SELECT ${
        utf8("name")
      } AS name, checksum, ${success} AS success, 0 AS steps FROM ${this.#ledger}
       UNION ALL SELECT NULL, NULL, NULL, ${steps} LIMIT 2147483647`,
    );
    return {
      rows: rows.filter(({ name }) => name !== null).map(ledgerRowOf),
      steps: rows.reduce((sum, { steps }) => sum + Number(steps), 0),
    };
  }

  async create(withProgress: boolean): Promise<void> {
    const { dialect } = this;
    if (!this.#columns) {
      const statements = this.#initStatements();
      // What the user's own SQL grants after that stays.
      const created = statements.findIndex((sql) => /^CREATE\s+TABLE\b/i.test(sql)) + 1;
      statements.splice(created, 0, ...await dialect.protection?.(this.tables[0]) ?? []);
      await dialect.transact([...await dialect.preparation?.() ?? [], ...statements])
        .catch((error: DatabaseError) => {
          error.details.state ??=
            `This happened while creating the ledger in ${this.place.schema}, as ${dialect.user}.`;
          throw error;
        });
      this.#columns = await this.#shapeOf(this.tables[0], REQUIRED);
    }
    if (!this.#columns) {
      throw new DatabaseError(
        `mutastructura-init.sql did not create the ledger, ${this.place.name}.`,
        {
          hint: `Have it create ${DEFAULT_LEDGER}, or leave out --resources.`,
        },
      );
    }
    if (withProgress) await this.#createProgress();
  }

  async #createProgress(): Promise<void> {
    const { transact, longText, tableOptions, protection } = this.dialect;
    const later = this.#missingColumns.map((column) => `${column} ${longText}`);
    if (later.length === 0) return;
    if (this.#progressColumns) {
      // A user who may not alter the table can still migrate, and resumes from the text.
      await unlessRefused(
        transact(later.map((column) => `ALTER TABLE ${this.#progress} ADD ${column}`)),
      );
    } else {
      await transact([
        `CREATE TABLE ${this.#progress} (name varchar(255) NOT NULL, direction varchar(4) NOT NULL, ` +
        "step integer NOT NULL, statements integer NOT NULL, line integer NOT NULL, " +
        `checksum varchar(64) NOT NULL, state varchar(16) NOT NULL, ${later.join(", ")}, ` +
        `PRIMARY KEY (name, step)) ${tableOptions}`,
        ...await protection?.(this.tables[1]) ?? [],
      ]);
    }
    this.#progressColumns = await this.#shapeOf(this.tables[1], STEP_COLUMNS);
  }

  async write(changes: readonly LedgerChange[]): Promise<void> {
    if (changes.length > 0) await this.dialect.transact(this.sqlFor(changes));
  }

  async findElsewhere(names: readonly string[]): Promise<Required<TableName>[]> {
    return this.chosen ? [] : await this.dialect.tablesElsewhere?.(names) ?? [];
  }

  async tableSearch(): Promise<TableSearch> {
    const { TableSearch } = await import("./table_search.ts");
    return new TableSearch(this.dialect.search, this.dialect);
  }

  columnsOf(table: TableName): Promise<string[] | undefined> {
    return this.dialect.columnsOf(table);
  }

  async readForeign(table: TableName, binary?: string): Promise<Row[]> {
    const columns = await this.dialect.columnsOf(table);
    if (!columns) return [];
    const hex = binary && columns.includes(binary)
      ? `, ${this.dialect.hex(binary)} AS ${binary}`
      : "";
    return await this.dialect.query(`SELECT *${hex} FROM ${this.#qualified(table)}`);
  }

  async writeForeign(table: TableName, change: ForeignChange): Promise<void> {
    const { foreignSql } = await import("./foreign_sql.ts");
    await this.dialect.transact(foreignSql(this.#qualified(table), change, this.dialect));
  }

  /** The statements must run in one transaction. */
  sqlFor(changes: readonly LedgerChange[]): string[] {
    const { fence } = this.dialect;
    return [...fence && changes.length > 0 ? [fence] : [], ...this.#unfenced(changes)];
  }

  #unfenced(changes: readonly LedgerChange[]): string[] {
    return new LedgerWriter(this.dialect, {
      ledger: this.#ledger,
      progress: this.#progress,
      columns: this.#columns ?? [],
      hasLaterColumns: this.#missingColumns.length === 0,
    }).sqlFor(changes);
  }

  get #missingColumns(): string[] {
    return LATER_COLUMNS.filter((column) => !this.#progressColumns?.includes(column));
  }

  /** A changed search path must not make a migrated database look new. */
  async #refuseLedgerElsewhere(): Promise<void> {
    const { schema, name } = this.place;
    const [other] = await this.findElsewhere([name]);
    if (!other) return;
    throw new DatabaseError(
      `There is no ledger in the schema ${schema}, but there is one in ${other.schema}.`,
      {
        hint:
          `Use it with --table ${other.schema}.${name}, or start anew with --table ${schema}.${name}.`,
      },
    );
  }

  #initStatements(): string[] {
    const { initSql = this.dialect.initSql, table } = this.options;
    const name = new RegExp(`(["\`]?)\\b${DEFAULT_LEDGER}\\b\\1`, "g");
    return splitStatements(initSql, this.dialect.rules)
      .filter(({ keyword }) => !/^(BEGIN|START|COMMIT|END)$/.test(keyword))
      .map(({ text }) => table ? text.replace(name, () => this.#qualified(table)) : text);
  }

  async #shapeOf(table: TableName, required: readonly string[]): Promise<string[] | undefined> {
    const columns = (await this.dialect.columnsOf(table))?.map((column) => column.toLowerCase());
    const lacking = required.filter((column) => columns?.includes(column) === false);
    if (lacking.length === 0) return columns;
    throw new DatabaseError(
      `The table ${table.name} exists but is not Mutastructura's: it lacks ${lacking.join(", ")}.`,
      { hint: "Give the ledger another name with --table." },
    );
  }

  #qualified({ schema, name }: TableName): string {
    return (schema === undefined ? [name] : [schema, name]).map(this.dialect.name).join(".");
  }
}

/** The ledger in SQL that every engine takes, given a few words in the engine's own accent. */
import { formatConnectionState, parseConnectionState } from "../core/connection_state.ts";
import { DatabaseError } from "../core/errors.ts";
import {
  type Claim,
  DEFAULT_LEDGER,
  type LedgerChange,
  type LedgerContents,
  type LedgerPlace,
  type LedgerRow,
  PROGRESS_SUFFIX,
  type StepRow,
} from "../core/ledger.ts";
import type { LexicalRules } from "../lexer/dialect.ts";
import { splitStatements } from "../lexer/lexer.ts";
import {
  type Ledger,
  type OpenOptions,
  type Query,
  type Row,
  type TableName,
  unlessRefused,
} from "./database.ts";
import type { SearchDialect, TableSearch } from "./table_search.ts";

export interface Accent {
  readonly rules: LexicalRules;
  readonly initSql: string;
  readonly query: Query;
  /** Runs the statements in one transaction. */
  transact(statements: readonly string[]): Promise<void>;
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

const REQUIRED = ["id", "name", "checksum"];
const STEP_COLUMNS = [
  "name",
  "direction",
  "step",
  "statements",
  "line",
  "checksum",
  "state",
] as const;

/** Progress tables that earlier releases made lack it. */
const STATE_COLUMN = "connection_state";

export class SqlLedger implements Ledger {
  readonly tables: readonly [ledger: TableName, progress: TableName];
  readonly #ledger: string;
  readonly #progress: string;
  #columns: string[] | undefined;
  #progressColumns: string[] | undefined;

  constructor(
    readonly place: LedgerPlace,
    private readonly accent: Accent,
    private readonly options: OpenOptions,
  ) {
    const { schema, name } = place;
    this.tables = [{ schema, name }, { schema, name: name + PROGRESS_SUFFIX }];
    [this.#ledger, this.#progress] = this.tables.map((table) => this.#qualified(table));
  }

  get isChosen(): boolean {
    return this.options.table !== undefined;
  }

  get workingSchema(): string | undefined {
    return this.accent.workingSchema;
  }

  async read(): Promise<LedgerContents> {
    const [ledger, progress] = this.tables;
    this.#columns = await this.#shapeOf(ledger, REQUIRED);
    if (!this.#columns) await this.#refuseLedgerElsewhere();
    this.#progressColumns = await this.#shapeOf(progress, STEP_COLUMNS);
    const { query } = this.accent;
    await this.accent.refuseHiddenRows?.(query, this.tables);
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
    const { text, utf8 = String } = this.accent;
    await this.accent.refuseHiddenRows?.(query, this.tables);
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
    const { accent } = this;
    if (!this.#columns) {
      const statements = this.#initStatements();
      // What the user's own SQL grants after that stays.
      const created = statements.findIndex((sql) => /^CREATE\s+TABLE\b/i.test(sql)) + 1;
      statements.splice(created, 0, ...await accent.protection?.(this.tables[0]) ?? []);
      await accent.transact([...await accent.preparation?.() ?? [], ...statements]);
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
    const { transact, longText, tableOptions, protection } = this.accent;
    if (this.#progressColumns?.includes(STATE_COLUMN)) return;
    if (this.#progressColumns) {
      // A user who may not alter the table can still migrate, and resumes from the text.
      await unlessRefused(
        transact([`ALTER TABLE ${this.#progress} ADD ${STATE_COLUMN} ${longText}`]),
      );
    } else {
      await transact([
        `CREATE TABLE ${this.#progress} (name varchar(255) NOT NULL, direction varchar(4) NOT NULL, ` +
        "step integer NOT NULL, statements integer NOT NULL, line integer NOT NULL, " +
        `checksum varchar(64) NOT NULL, state varchar(16) NOT NULL, ${STATE_COLUMN} ${longText}, ` +
        `PRIMARY KEY (name, step)) ${tableOptions}`,
        ...await protection?.(this.tables[1]) ?? [],
      ]);
    }
    this.#progressColumns = await this.#shapeOf(this.tables[1], STEP_COLUMNS);
  }

  async write(changes: readonly LedgerChange[]): Promise<void> {
    if (changes.length > 0) await this.accent.transact(this.sqlFor(changes));
  }

  async findElsewhere(names: readonly string[]): Promise<Required<TableName>[]> {
    return this.isChosen ? [] : await this.accent.tablesElsewhere?.(names) ?? [];
  }

  async tableSearch(): Promise<TableSearch> {
    const { TableSearch } = await import("./table_search.ts");
    return new TableSearch(this.accent.search, this.accent);
  }

  async readForeign(table: TableName, binary?: string): Promise<Row[]> {
    const columns = await this.accent.columnsOf(table);
    if (!columns) return [];
    const hex = binary && columns.includes(binary)
      ? `, ${this.accent.hex(binary)} AS ${binary}`
      : "";
    return await this.accent.query(`SELECT *${hex} FROM ${this.#qualified(table)}`);
  }

  sqlFor(changes: readonly LedgerChange[]): string[] {
    const { text } = this.accent;
    return changes.map((change): string => {
      switch (change.kind) {
        case "record": {
          const values = this.#valuesFor(change);
          if (change.id === undefined) return insert(this.#ledger, values);
          return update(this.#ledger, values, `id = ${change.id}`);
        }
        case "accept":
          return update(this.#ledger, [["checksum", text(change.checksum)]], `id = ${change.id}`);
        case "rename": {
          const values = this.#valuesFor({ ...change, kind: "record" })
            .filter(([column]) => column === "name" || column === "description");
          return update(this.#ledger, values, `id = ${change.id}`);
        }
        case "forget":
          return `DELETE FROM ${this.#ledger} WHERE id = ${change.id}`;
        case "forget-all":
          return `DELETE FROM ${this.#ledger}`;
        case "put-back":
          return insert(this.#ledger, this.#storedValues(change.row.stored));
        case "add-step":
          return insert(this.#progress, this.#stepValues(change.step));
        case "update-step": {
          const where = `name = ${text(change.step.name)} AND step = ${change.step.step}`;
          return update(this.#progress, this.#stepValues(change.step).slice(3), where);
        }
        case "forget-steps": {
          const where = `name = ${text(change.name)} AND step >= ${change.from}`;
          return `DELETE FROM ${this.#progress} WHERE ${where}`;
        }
      }
    });
  }

  /** Only for the columns that this ledger has: the oldest form has few. */
  #valuesFor({ migration, startedAt }: LedgerChange & { kind: "record" }): Values {
    const { text, now, user, elapsed } = this.accent;
    return Object.entries({
      name: text(migration.name),
      checksum: text(migration.checksum),
      description: text(migration.description),
      kind: text(migration.kind),
      installed_on: now,
      applied_at: now,
      installed_by: text(user),
      execution_time: startedAt === undefined
        ? "0"
        : elapsed(Math.round(performance.now() - startedAt)),
      success: "'1'",
    }).filter(([column]) => this.#columns?.includes(column));
  }

  /** Without the id, whose counter may have started again. */
  #storedValues(stored: Row): Values {
    const { name, text } = this.accent;
    return Object.entries(stored)
      .filter(([column]) => column !== "id" && this.#columns?.includes(column.toLowerCase()))
      .map(([column, value]) => [name(column), value === null ? "NULL" : text(value)]);
  }

  #stepValues(step: StepRow): Values {
    const { text } = this.accent;
    const values: Values = STEP_COLUMNS.map((column) => {
      const value = step[column];
      return [column, typeof value === "number" ? String(value) : text(value)];
    });
    if (step.connection && this.#progressColumns?.includes(STATE_COLUMN)) {
      values.push([STATE_COLUMN, text(formatConnectionState(step.connection))]);
    }
    return values;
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
    const { initSql = this.accent.initSql, table } = this.options;
    const name = new RegExp(`(["\`]?)\\b${DEFAULT_LEDGER}\\b\\1`, "g");
    return splitStatements(initSql, this.accent.rules)
      .filter(({ keyword }) => !/^(BEGIN|START|COMMIT|END)$/.test(keyword))
      .map(({ text }) => table ? text.replace(name, () => this.#qualified(table)) : text);
  }

  async #shapeOf(table: TableName, required: readonly string[]): Promise<string[] | undefined> {
    const columns = (await this.accent.columnsOf(table))?.map((column) => column.toLowerCase());
    const lacking = required.filter((column) => columns?.includes(column) === false);
    if (lacking.length === 0) return columns;
    throw new DatabaseError(
      `The table ${table.name} exists but is not Mutastructura's: it lacks ${lacking.join(", ")}.`,
      { hint: "Give the ledger another name with --table." },
    );
  }

  #qualified({ schema, name }: TableName): string {
    return (schema === undefined ? [name] : [schema, name]).map(this.accent.name).join(".");
  }
}

type Values = [column: string, value: string][];

function insert(table: string, values: Values): string {
  const [columns, literals] = [0, 1].map((side) => values.map((pair) => pair[side]).join(", "));
  return `INSERT INTO ${table} (${columns}) VALUES (${literals})`;
}

function update(table: string, values: Values, where: string): string {
  return `UPDATE ${table} SET ${values.map((pair) => pair.join(" = ")).join(", ")} WHERE ${where}`;
}

function ledgerRowOf(row: Row): LedgerRow {
  const when = row.installed_on ?? row.applied_at;
  return {
    id: Number(row.id),
    name: row.name ?? "",
    checksum: row.checksum ?? "",
    kind: row.kind === "repeatable" ? "repeatable" : "versioned",
    success: !/^(0|f|false)$/i.test(row.success ?? ""),
    installedOn: when?.replace(/^(\S+) (\d\d:\d\d:\d\d)(\.\d+)?(\+00)?$/, "$1T$2Z"),
    installedBy: row.installed_by ?? undefined,
    milliseconds: row.execution_time ? Number(row.execution_time) : undefined,
    stored: row,
  };
}

function stepRowOf(row: Row): StepRow {
  const numbers = {
    step: Number(row.step),
    statements: Number(row.statements),
    line: Number(row.line),
  };
  return { ...row, ...numbers, connection: parseConnectionState(row[STATE_COLUMN]) } as StepRow;
}

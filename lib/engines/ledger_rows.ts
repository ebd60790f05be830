/** Changes to the ledger as SQL, and its rows as values. */
import type { LedgerChange, LedgerRow, Row, StepRow } from "../history/ledger.ts";
import { formatConnectionState, parseConnectionState } from "../sql/connection_state.ts";
import type { LedgerDialect } from "./ledger_dialect.ts";

export const STEP_COLUMNS = [
  "name",
  "direction",
  "step",
  "statements",
  "line",
  "checksum",
  "state",
] as const;

/** Progress tables that earlier releases made lack these. */
export const LATER_COLUMNS = ["connection_state", "evidence"] as const;

/** The two tables as they are in one database. */
interface Tables {
  /** Quoted, as is `progress`. */
  readonly ledger: string;
  readonly progress: string;
  /** The ledger's, in lower case. */
  readonly columns: readonly string[];
  readonly hasLaterColumns: boolean;
}

export class LedgerWriter {
  constructor(private readonly dialect: LedgerDialect, private readonly tables: Tables) {}

  sqlFor(changes: readonly LedgerChange[]): string[] {
    const { dialect: { text }, tables: { ledger, progress } } = this;
    return changes.map((change): string => {
      switch (change.kind) {
        case "record": {
          const values = this.#valuesFor(change);
          if (change.id === undefined) return insert(ledger, values);
          return update(ledger, values, `id = ${change.id}`);
        }
        case "accept":
          return update(ledger, [["checksum", text(change.checksum)]], `id = ${change.id}`);
        case "rename": {
          const values = this.#valuesFor({ ...change, kind: "record" })
            .filter(([column]) => column === "name" || column === "description");
          return update(ledger, values, `id = ${change.id}`);
        }
        case "forget":
          return `DELETE FROM ${ledger} WHERE id = ${change.id}`;
        case "forget-all":
          return `DELETE FROM ${ledger}`;
        case "put-back":
          return insert(ledger, this.#storedValues(change.row.stored));
        case "add-step":
          return insert(progress, this.#stepValues(change.step));
        case "update-step": {
          const where = `name = ${text(change.step.name)} AND step = ${change.step.step}`;
          return update(progress, this.#stepValues(change.step).slice(3), where);
        }
        case "forget-inputs":
          return `DELETE FROM ${progress} WHERE name = ${text(change.name)} AND step < 0`;
        case "forget-steps": {
          const where = `name = ${text(change.name)} AND step >= ${change.from}`;
          return `DELETE FROM ${progress} WHERE ${where}`;
        }
      }
    });
  }

  /** Only for the columns that this ledger has: the oldest form has few. */
  #valuesFor({ migration, startedAt }: LedgerChange & { kind: "record" }): Values {
    const { text, now, user, elapsed } = this.dialect;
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
    }).filter(([column]) => this.tables.columns.includes(column));
  }

  /** Without the id, whose counter may have started again. */
  #storedValues(stored: Row): Values {
    const { name, text } = this.dialect;
    return Object.entries(stored)
      .filter(([column]) => column !== "id" && this.tables.columns.includes(column.toLowerCase()))
      .map(([column, value]) => [name(column), value === null ? "NULL" : text(value)]);
  }

  #stepValues(step: StepRow): Values {
    const { text } = this.dialect;
    const values: Values = STEP_COLUMNS.map((column) => {
      const value = step[column];
      return [column, typeof value === "number" ? String(value) : text(value)];
    });
    const later = [step.connection && formatConnectionState(step.connection), step.evidence];
    for (const [at, column] of this.tables.hasLaterColumns ? LATER_COLUMNS.entries() : []) {
      values.push([column, later[at] === undefined ? "NULL" : text(later[at])]);
    }
    return values;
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

export function ledgerRowOf(row: Row): LedgerRow {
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

export function stepRowOf(row: Row): StepRow {
  const numbers = {
    step: Number(row.step),
    statements: Number(row.statements),
    line: Number(row.line),
  };
  const connection = parseConnectionState(row.connection_state);
  return { ...row, ...numbers, connection, evidence: row.evidence ?? undefined } as StepRow;
}

/** Keeps our own queries from changing what `ROW_COUNT()` and `FOUND_ROWS()` tell a file. */
import type { StateItem } from "../../sql/connection_state.ts";
import { type Query, unlessRefused } from "../query.ts";
import { name as quoted } from "./connection.ts";
import { ALL_ROWS } from "./row_limit.ts";

const ROW_COUNT = /\bROW_COUNT\s*\(/i;
const DIGITS = `(${Array.from({ length: 10 }, (_, n) => `SELECT ${n} AS n`).join(" UNION ALL ")})`;

export class RowCounts {
  /** What the file's last statement gave. */
  #rowCount = 0;
  #isOverwritten = false;
  #keepsFoundRows = false;
  #namesRowCount = false;
  #table: "missing" | "refused" | "made" = "missing";

  /** Only a change of rows leaves a count, so there is a temporary table to change. */
  readonly #name: string;

  constructor(
    private readonly ask: Query,
    database: string,
    private readonly onCreation: () => void,
  ) {
    this.#name = `${quoted(database)}.mutastructura_row_count`;
  }

  /** The file is likely to need the table. */
  get wantsTable(): boolean {
    return this.#namesRowCount && this.#table === "missing";
  }

  get hasTriedTable(): boolean {
    return this.#table !== "missing";
  }

  /** Ahead of need, since some servers create no temporary table in a transaction. */
  async prepare(): Promise<void> {
    if (this.#table !== "missing") return;
    this.#table = await unlessRefused(this.ask(this.#creation())) ? "made" : "refused";
  }

  startFile(text: string): void {
    this.#keepsFoundRows = /\bFOUND_ROWS\s*\(/i.test(text);
    this.#namesRowCount = ROW_COUNT.test(text);
  }

  afterStatement(rowCount: number): void {
    [this.#rowCount, this.#isOverwritten] = [rowCount, false];
  }

  afterOurs(): void {
    this.#isOverwritten = true;
  }

  /** The SQL to run before a statement that would otherwise read our count. */
  restoringFor(sql: string): string | undefined {
    if (!this.#isOverwritten || !ROW_COUNT.test(sql)) return undefined;
    if (this.#rowCount <= 0) return this.#rowCount === 0 ? "DO 0" : "SELECT 1";
    const creation = this.#table === "made" ? "" : `${this.#creation()};`;
    this.#table = "made";
    // The condition and the limit are for `sql_safe_updates`.
    return `${creation} DELETE FROM ${this.#name} WHERE n >= 0 ${ALL_ROWS};
      INSERT INTO ${this.#name} ${selecting(this.#rowCount)}`;
  }

  async keepingFoundRows<T>(work: () => Promise<T>): Promise<T> {
    if (!this.#keepsFoundRows) return await work();
    const found = await this.#foundRows();
    const result = await work();
    await this.ask(restoringFoundRows(found));
    return result;
  }

  reset(): void {
    this.#rowCount = 0;
  }

  /** The connection is new or was reset. */
  forgetTable(): void {
    this.#table = "missing";
  }

  async read(): Promise<StateItem[]> {
    const found = this.#keepsFoundRows ? await this.#foundRows() : undefined;
    if (found !== undefined) await this.ask(restoringFoundRows(found));
    // A count that was not kept has no value, in case an edit of the file asks for it.
    return Object.entries({ row_count: this.#rowCount, found_rows: found })
      .map(([name, count]) => ({ kind: "counter", name, value: count?.toString() }));
  }

  /** An item of `read` as DDL usually leaves it. A file that asks gets no guess. */
  afterDefinition(item: StateItem): StateItem {
    if (item.kind !== "counter" || item.name !== "row_count") return item;
    return { ...item, value: this.#namesRowCount ? undefined : "0" };
  }

  async restore(held: readonly StateItem[]): Promise<void> {
    const counter = (wanted: string): number =>
      Number(held.find(({ kind, name }) => kind === "counter" && name === wanted)?.value) || 0;
    this.#rowCount = counter("row_count");
    if (this.#keepsFoundRows) await this.ask(restoringFoundRows(counter("found_rows")));
  }

  #creation(): string {
    this.onCreation();
    return `CREATE TEMPORARY TABLE ${this.#name} (n bigint PRIMARY KEY) ENGINE = InnoDB`;
  }

  async #foundRows(): Promise<number> {
    const [{ found }] = await this.ask("SELECT FOUND_ROWS() AS found LIMIT 1");
    return Number(found);
  }
}

/** A statement that leaves `FOUND_ROWS()` at the given value. */
function restoringFoundRows(count: number): string {
  return `SELECT SQL_CALC_FOUND_ROWS n FROM (${selecting(count)}) found LIMIT 0`;
}

/** That many rows, each with another number. */
function selecting(rows: number): string {
  const places = [...String(rows)].map((_, place) => place);
  const number = places.map((place) => `d${place}.n * ${10 ** place}`).join(" + ");
  return `SELECT ${number} AS n FROM ${places.map((place) => `${DIGITS} d${place}`)} LIMIT ${rows}`;
}

/** Keeps our own queries from changing what `ROW_COUNT()` and `FOUND_ROWS()` tell a file. */
import type { StateItem } from "../../sql/connection_state.ts";
import type { Query } from "../query.ts";

const TEN_ROWS = `(${Array(10).fill("SELECT 1").join(" UNION ALL ")})`;

export class RowCounts {
  /** What the file's last statement gave. */
  #rowCount = 0;
  #isOverwritten = false;
  #keepsFoundRows = false;

  constructor(private readonly ask: Query) {}

  startFile(text: string): void {
    this.#keepsFoundRows = /\bFOUND_ROWS\s*\(/i.test(text);
  }

  afterStatement(rowCount: number): void {
    [this.#rowCount, this.#isOverwritten] = [rowCount, false];
  }

  afterOurs(): void {
    this.#isOverwritten = true;
  }

  /** The SQL to run before a statement that would otherwise read our count. */
  restoringFor(sql: string): string | undefined {
    const isNeeded = this.#isOverwritten && /\bROW_COUNT\s*\(/i.test(sql);
    return isNeeded ? restoringRowCount(this.#rowCount) : undefined;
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

  async read(): Promise<StateItem[]> {
    const found = this.#keepsFoundRows ? await this.#foundRows() : 0;
    if (this.#keepsFoundRows) await this.ask(restoringFoundRows(found));
    return Object.entries({ row_count: this.#rowCount, found_rows: found })
      .map(([name, count]) => ({ kind: "counter", name, value: String(count) }));
  }

  async restore(held: readonly StateItem[]): Promise<void> {
    const counter = (wanted: string): number =>
      Number(held.find(({ kind, name }) => kind === "counter" && name === wanted)?.value) || 0;
    this.#rowCount = counter("row_count");
    if (this.#keepsFoundRows) await this.ask(restoringFoundRows(counter("found_rows")));
  }

  async #foundRows(): Promise<number> {
    const [{ found }] = await this.ask("SELECT FOUND_ROWS() AS found LIMIT 1");
    return Number(found);
  }
}

/** A statement that leaves `ROW_COUNT()` at the given value, and nothing else behind. */
function restoringRowCount(count: number): string {
  if (count <= 0) return count === 0 ? "DO 0" : "SELECT 1";
  return `DROP TEMPORARY TABLE IF EXISTS mutastructura_row_count;
    CREATE TEMPORARY TABLE mutastructura_row_count ${selecting(count)}`;
}

/** A statement that leaves `FOUND_ROWS()` at the given value. */
function restoringFoundRows(count: number): string {
  return `SELECT SQL_CALC_FOUND_ROWS n FROM (${selecting(count)}) found LIMIT 0`;
}

function selecting(rows: number): string {
  const factors = [...String(rows)].map((_, index) => `${TEN_ROWS} d${index}`).join(", ");
  return `SELECT 1 AS n FROM ${factors} LIMIT ${rows}`;
}

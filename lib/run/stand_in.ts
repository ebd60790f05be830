/**
 * Gives a file its own tool's ledger. The table stays, but has rows only while a file reads them,
 * so nothing can take it for a second history.
 */
import { FileError, MutastructuraError } from "../base/errors.ts";
import type { Completed } from "../base/events.ts";
import type { Database } from "../engines/database.ts";
import { unlessRefused } from "../engines/query.ts";
import type { Applied } from "../files/layouts/stand_in.ts";
import {
  type ForeignChange,
  type ForeignRow,
  INIT_FILE,
  type LedgerRow,
} from "../history/ledger.ts";
import { namesOf } from "../history/names.ts";
import type { RunOptions } from "../project/options.ts";
import { homeSchemasOf } from "../project/tools_ledger.ts";
import type { Job } from "./job.ts";
import type { Use } from "./ledger_uses.ts";
import type { Preflight } from "./preflight.ts";

type Recorded = Pick<LedgerRow, "name" | "checksum" | "installedOn">;

export class StandIns {
  constructor(
    private readonly uses: ReadonlyMap<Job, Use>,
    private readonly database: Database,
    private readonly options: RunOptions,
  ) {}

  /** Rows are lent between two files, and one transaction has no such place. */
  refuseAtomic(): void {
    const [job, use] = this.uses.entries().find(([, { reads }]) => reads) ?? [];
    if (!job || !use) return;
    throw new FileError(`--atomic cannot include ${job.name}: it reads ${use.table.name}.`, {
      state: "Nothing was run.",
      hint: "Run without --atomic, or stop before this file with --target.",
    });
  }

  /** Has `run` take each file that uses the table by itself, and the others as they come. */
  async around(
    preflights: readonly Preflight[],
    run: (preflights: readonly Preflight[]) => Promise<Completed[]>,
  ): Promise<Completed[]> {
    const completed: Completed[] = [];
    try {
      for (const group of this.options.atomic ? [preflights] : this.#groupsOf(preflights)) {
        const job = group.find(({ job }) => this.uses.has(job))?.job;
        await using _ = job && await this.#prepare(job, this.uses.get(job) as Use);
        completed.push(...await run(group));
      }
      return completed;
    } catch (error) {
      if (error instanceof MutastructuraError) {
        error.details.completed = [...namesOf(completed), ...error.details.completed ?? []];
      }
      throw error;
    }
  }

  #groupsOf(preflights: readonly Preflight[]): Preflight[][] {
    const groups: Preflight[][] = [[]];
    for (const preflight of preflights) {
      if (this.uses.has(preflight.job)) groups.push([preflight], []);
      else groups[groups.length - 1].push(preflight);
    }
    return groups.filter(({ length }) => length > 0);
  }

  async #prepare(job: Job, use: Use): Promise<AsyncDisposable | undefined> {
    const { table, standIn } = use;
    const { ledger, engine } = this.database;
    if (!await ledger.columnsOf(table)) {
      if (use.creates) return undefined;
      const createSchema = homeSchemasOf(this.database).includes(table.schema ?? "")
        ? undefined
        : table.schema;
      await ledger.writeForeign(table, { createSchema, create: standIn.columns(engine) });
    }
    if (!use.reads) return undefined;
    const wanted = standIn.rows?.(...await this.#historiesAround(job));
    if (wanted?.length === 0) return undefined;
    const held = await unlessRefused(ledger.readForeign(table));
    // A table with rows is the tool's own, or the files', and not ours to change.
    if (wanted && held?.length === 0 && await this.#write(use, { insert: wanted })) {
      return { [Symbol.asyncDispose]: async () => void await this.#write(use, { remove: wanted }) };
    }
    const isListed = (row: ForeignRow): boolean => {
      const [[column, value]] = Object.entries(row);
      return held?.some((other) => other[column] === String(value)) ?? false;
    };
    if (wanted?.every(isListed)) return undefined;
    const message = `it reads ${table.name}, which does not list all that has been applied here`;
    this.options.onEvent?.({ type: "notice", name: job.name, level: "warning", message });
  }

  /** False if it fails, as it may once a file has changed or dropped the table. */
  #write({ table }: Use, change: ForeignChange): Promise<boolean> {
    return this.database.ledger.writeForeign(table, change).then(() => true, () => false);
  }

  async #historiesAround(job: Job): Promise<[before: Applied[], after: Applied[]]> {
    const { rows } = await this.database.ledger.read();
    const historyOf = (files: readonly Recorded[]): Applied[] =>
      files.flatMap(({ name, checksum, installedOn = "" }) => {
        const { role, key = "" } = job.script?.source.layout.identify(name) ?? {};
        const appliedAt = new Date(Date.parse(`${installedOn.slice(0, 19)}Z`) || Date.now());
        return role === "versioned" || role === "baseline"
          ? [{ name, key, checksum, appliedAt }]
          : [];
      }).map((migration, index) => ({ ...migration, rank: index + 1 }));
    const before = rows.filter(({ success, name }) => success && name !== INIT_FILE);
    const others = before.filter(({ name }) => name !== job.name);
    const running = job.direction === "up" ? [{ name: job.name, checksum: "" }] : [];
    return [historyOf(before), historyOf([...others, ...running])];
  }
}

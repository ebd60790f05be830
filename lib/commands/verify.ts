import { type EngineName, engineNamed } from "../base/engine_name.ts";
import { type Finding, UsageError } from "../base/errors.ts";
import { findingOf } from "../base/findings.ts";
import { someOf } from "../base/text.ts";
import { type Folder, isIrreversible, type Migration, readMigrations } from "../files/folder.ts";
import { type FileEntry, hasFile } from "../history/plan.ts";
import { connect, engineFor } from "../project/connect.ts";
import type { ProjectOptions } from "../project/options.ts";
import { isUnwritten, planFolder, projectOf, warn } from "../project/project.ts";
import { openingCallbacks, surroundedJob } from "../run/callbacks.ts";
import { toolsTablesOf } from "../project/tools_ledger.ts";
import { applying, type Job, undoing } from "../run/job.ts";
import { compareSchemas, type Difference, labelOf, type SchemaObject } from "../schema/objects.ts";
import { inScratch, type Scratch, type ScratchOptions } from "../scratch/scratch.ts";
import { DIALECTS } from "../sql/dialects.ts";

/** The options of {@linkcode verify}. A `connection` is used only to keep the scratch away from it. */
export interface VerifyOptions extends Partial<ProjectOptions>, ScratchOptions {
  /** Patterns with `*` and `?` for the objects to leave out. */
  readonly ignore?: readonly string[];
}

/** A migration that did not hold up. */
export interface VerifyFinding extends Finding {
  /** How the schema differed from what it should have been. */
  readonly differences?: readonly Difference[];
}

/** What {@linkcode verify} found. */
export interface VerifyResult {
  /** Empty if all is well. */
  readonly findings: readonly VerifyFinding[];
  /** How many migrations were applied. */
  readonly applied: number;
  /** How many of them were also undone and applied again. */
  readonly undone: number;
}

/** Applies a folder from nothing, tries each undo part, and runs each repeatable twice. */
export async function verify(options: VerifyOptions): Promise<VerifyResult> {
  const { connection } = options;
  const engine = engineToVerify(options);
  const folder = await readMigrations(options, DIALECTS[engine]);
  warn(planFolder(folder, { rows: [], steps: [] }).folder.likelyMistakes, options);
  await using live = connection ? await connect({ ...options, connection }) : undefined;
  return await inScratch(
    engine,
    live,
    options,
    (scratch) => new Verification(folder, scratch, options).run(),
  );
}

function engineToVerify({ connection, scratch, database }: VerifyOptions): EngineName {
  if (connection || scratch) return engineFor({ connection: connection || scratch, database });
  if (database !== undefined) return engineNamed(database);
  throw new UsageError("verify needs an empty database to try the migrations in.", {
    hint: "Name one with --scratch. For SQLite, --database sqlite3 is enough.",
  });
}

class Verification {
  #undone = 0;

  constructor(
    private readonly folder: Folder,
    private readonly scratch: Scratch,
    private readonly options: VerifyOptions,
  ) {}

  async run(): Promise<VerifyResult> {
    const entries = await this.#entries();
    const undoable = entries.filter(({ migration }) => hasUndo(migration));
    await this.scratch.run([
      ...entries.map((entry) => applying(entry, true)),
      ...undoable.map((entry) => undoing(entry)),
    ], true);

    await this.#start([]);
    const findings: VerifyFinding[] = [];
    let applied = 0;
    for (const { name, migration } of entries) {
      const before = hasUndo(migration) ? await this.#schema() : undefined;
      const failures = await findingOf("fails", name, () => this.#take(name, "up"));
      findings.push(...failures);
      if (failures.length > 0) break;
      applied++;
      const faults = await this.#tryAgain(migration, before);
      findings.push(...faults);
      if (faults.length === 0) continue;
      // The later files are judged on a schema that this one's fault has not touched.
      await this.scratch.database.dropEverything();
      await this.#start((await this.#entries()).slice(0, applied));
    }
    return { findings, applied, undone: this.#undone };
  }

  /** With the callbacks that the first file may depend on. */
  async #start(entries: readonly FileEntry<Migration>[]): Promise<void> {
    const jobs = entries.map((entry) => applying(entry, true));
    const opening = openingCallbacks({ folder: this.folder, entries: [] });
    await this.scratch.run([...opening, ...this.#each(jobs)]);
  }

  /** The later callbacks may depend on the last file, so they are left out. */
  #each(jobs: readonly Job[]): Job[] {
    return jobs.map((job) => surroundedJob(job, this.folder));
  }

  async #tryAgain(
    { name, kind }: Migration,
    before: SchemaObject[] | undefined,
  ): Promise<VerifyFinding[]> {
    if (!before && kind !== "repeatable") return [];
    const after = await this.#schema();
    if (!before) {
      return await this.#expect(name, "up", after, "repeat", `Running ${name} a second time`);
    }
    this.#undone++;
    const faults = await this.#expect(name, "down", before, "undo", `Undoing ${name}`);
    return faults.length > 0
      ? faults
      : await this.#expect(name, "up", after, "redo", `Applying ${name} after its undo`);
  }

  async #expect(
    name: string,
    direction: "up" | "down",
    expected: SchemaObject[],
    kind: string,
    action: string,
  ): Promise<VerifyFinding[]> {
    const [failure] = await findingOf(kind, name, () => this.#take(name, direction));
    if (failure) return [{ ...failure, message: `${action} fails: ${failure.message}` }];
    const differences = compareSchemas(expected, await this.#schema(), this.options.ignore);
    if (differences.length === 0) return [];
    return [{
      kind,
      name,
      message: `${action} leaves a different schema: ${someOf(differences.map(labelOf), 3)}.`,
      hint: direction === "down"
        ? "Have the undo part reverse all that the migration does."
        : "Have it give the same result each time.",
      differences,
    }];
  }

  async #take(name: string, direction: "up" | "down"): Promise<void> {
    const entries = (await this.#entries()).filter((entry) => entry.name === name);
    await this.scratch.run(
      this.#each(
        entries.map((entry) => direction === "up" ? applying(entry, true) : undoing(entry)),
      ),
    );
  }

  async #entries(): Promise<FileEntry<Migration>[]> {
    const { entries } = await projectOf(this.folder, this.scratch.database);
    return entries.filter(hasFile).filter((entry) => !isUnwritten(entry));
  }

  #schema(): Promise<SchemaObject[]> {
    const { database } = this.scratch;
    return database.readSchema(false, undefined, toolsTablesOf(this.folder.layout, database));
  }
}

function hasUndo(migration: Migration): boolean {
  return (migration.down?.exists ?? false) && !isIrreversible(migration);
}

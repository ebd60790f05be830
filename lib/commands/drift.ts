import { FileError, SourceError, UsageError } from "../base/errors.ts";
import type { Database } from "../engines/database.ts";
import { readText } from "../files/file.ts";
import { disagreements, hasFile } from "../history/plan.ts";
import { connect, engineFor } from "../project/connect.ts";
import { refuseUnadopted } from "../project/foreign_ledgers.ts";
import { unusedPlaceholders } from "../project/likely_mistakes.ts";
import type { ProjectOptions } from "../project/options.ts";
import { openProject, warn } from "../project/project.ts";
import { withCallbacks } from "../run/callbacks.ts";
import { toolsTablesOf } from "../project/tools_ledger.ts";
import { applying } from "../run/job.ts";
import { refuseUnfinished } from "../run/run.ts";
import { CURRENT_FORMAT } from "../schema/formats.ts";
import { compareSchemas, type Difference, type SchemaObject } from "../schema/objects.ts";
import { parseSnapshot } from "../schema/snapshot_format.ts";
import { inScratch, type ScratchOptions } from "../scratch/scratch.ts";

/** The options of {@linkcode drift}. */
export interface DriftOptions extends ProjectOptions, ScratchOptions {
  /** A snapshot file to compare with, instead of with what the migrations build. */
  readonly snapshot?: string;
  /** Patterns with `*` and `?` for the objects to leave out. */
  readonly ignore?: readonly string[];
  /** Includes owners and grants. A snapshot file says for itself whether it has them. */
  readonly privileges?: boolean;
}

/** What {@linkcode drift} found. */
export interface DriftResult {
  /** How the live database differs from what it should be. Empty if it does not. */
  readonly differences: readonly Difference[];
}

type Schemas = [expected: readonly SchemaObject[], actual: readonly SchemaObject[]];

/** Compares the live schema with a snapshot, or with what its applied migrations build. */
export async function drift(options: DriftOptions): Promise<DriftResult> {
  const { snapshot, scratch, ignore } = options;
  if (snapshot !== undefined && scratch !== undefined) {
    throw new UsageError("--snapshot and --scratch exclude each other.", {
      hint: "Give one of them.",
    });
  }
  const schemas =
    await (snapshot === undefined ? fromMigrations(options) : fromSnapshot(snapshot, options));
  return { differences: compareSchemas(...schemas, ignore) };
}

async function fromSnapshot(path: string, options: DriftOptions): Promise<Schemas> {
  const { format, engine, privileges, objects } = readSnapshot(path);
  if (engine !== engineFor(options) || (options.privileges && !privileges)) {
    const mismatch = engine === engineFor(options)
      ? "has no privileges in it"
      : `is of a ${engine} database`;
    throw new UsageError(`The snapshot ${path} ${mismatch}.`, {
      hint: "Take a new one with `mutastructura snapshot`.",
    });
  }
  if (format < CURRENT_FORMAT[engine]) {
    warn([{
      kind: "older-snapshot",
      name: path,
      message: `${path} has format ${format}. What only later formats cover is not compared.`,
      hint: "Once there is no drift, take a new one with `mutastructura snapshot`.",
    }], options);
  }
  await using live = await connect(options, { mustExist: true });
  return [objects, await live.readSchema(privileges, format)];
}

function readSnapshot(path: string): ReturnType<typeof parseSnapshot> {
  try {
    return parseSnapshot(readText(path));
  } catch (error) {
    if (!(error instanceof SourceError)) throw error;
    throw new FileError(error.message, {
      hint: error.hint,
      location: { file: path, ...error.position },
    });
  }
}

async function fromMigrations(options: DriftOptions): Promise<Schemas> {
  const { privileges = false } = options;
  await using project = await openProject(options, { locked: false, mustExist: true });
  const { database: live, entries, ledger } = project;
  await refuseUnadopted(project);
  refuseUnfinished(entries, "up");
  refuseUnfinished(entries, "down");
  warn(disagreements(entries).filter(({ kind }) => kind !== "out-of-order"), options);
  warn(unusedPlaceholders(project.folder, options), options);

  const jobs = entries.filter(hasFile)
    .filter(({ applied, state }) => applied || (state === "repeatable" && !ledger.keepsRepeatables))
    .map((entry) => applying({ ...entry, rows: [], inputs: [] }, true));
  const schemaOf = (database: Database): Promise<SchemaObject[]> =>
    database.readSchema(privileges, undefined, toolsTablesOf(project.folder.layout, database));
  const expected = await inScratch(live.engine, live, options, async ({ database, run }) => {
    await run(withCallbacks(jobs, "up", { folder: project.folder, entries: [] }));
    return await schemaOf(database);
  });
  return [expected, await schemaOf(live)];
}

/** A database in which migrations are tried, and which is left as empty as it was found. */
import type { EngineName } from "../base/engine_name.ts";
import { DatabaseError, MigrationError, UsageError } from "../base/errors.ts";
import { someOf } from "../base/text.ts";
import type { Database } from "../engines/database.ts";
import { scratchFor } from "../engines/open.ts";
import { connect, lock } from "../project/connect.ts";
import type { ProjectOptions } from "../project/options.ts";
import type { Job } from "../run/job.ts";
import { runJobs } from "../run/run.ts";
import { labelOf } from "../schema/objects.ts";

/** Where migrations may be tried. */
export interface ScratchOptions {
  /** The connection of an empty database. SQLite needs none. */
  readonly scratch?: string;
  /** What the paths in `scratch` are relative to. Default: the current folder. */
  readonly scratchFolder?: string;
  /** Accepts a scratch database on the live server. */
  readonly allowSameServer?: boolean;
}

export interface Scratch {
  readonly database: Database;
  run(jobs: readonly Job[], dryRun?: boolean): Promise<unknown>;
}

export async function inScratch<T>(
  engine: EngineName,
  live: Database | undefined,
  options: Partial<ProjectOptions> & ScratchOptions,
  work: (scratch: Scratch) => Promise<T>,
): Promise<T> {
  const connection = options.scratch ?? scratchFor(engine);
  if (connection === undefined) {
    throw new UsageError("This needs an empty database to try the migrations in.", {
      hint: "Name one with --scratch. `drift` can also compare with a file, given by --snapshot.",
    });
  }
  // The live database's password is not sent anywhere else, and the trial's steps are no news.
  const own = {
    ...options,
    connection,
    database: engine,
    connectionSource: "--scratch",
    connectionFolder: options.scratchFolder,
    passwordFile: undefined,
    defaultsFile: undefined,
  };
  const quiet = { ...own, onEvent: undefined, confined: true };
  await using database = await connect(own, { confined: true, writes: true });
  if (live) await refuseLive(database, live, options);
  await lock(database, own);
  await refuseUnlessEmpty(database);
  try {
    return await work({
      database,
      run: (jobs, dryRun) => runJobs(jobs, database, { ...quiet, dryRun }).catch(saidOfScratch),
    });
  } finally {
    await database.dropEverything();
  }
}

/** What a run says of the database's state, and of going on from it, does not hold here. */
function saidOfScratch(error: unknown): never {
  if (error instanceof MigrationError) {
    Object.assign(error.details, {
      state: "This happened in the scratch database, which has been emptied again.",
      hint: "The migrations must apply to an empty database. Mend the file, and run again.",
      completed: undefined,
    });
  }
  throw error;
}

async function refuseLive(
  scratch: Database,
  live: Database,
  options: ScratchOptions,
): Promise<void> {
  const [ours, theirs] = [await scratch.identity(), await live.identity()];
  if (ours.database === theirs.database) {
    throw new UsageError(`The scratch database is the live one, ${live.label}.`, {
      hint: "Name another with --scratch.",
    });
  }
  if (ours.server === theirs.server && !options.allowSameServer) {
    throw new UsageError(`The scratch database, ${scratch.label}, is on the live server.`, {
      hint:
        "A migration could reach the live database from there. Use another server, or pass --allow-same-server.",
    });
  }
}

async function refuseUnlessEmpty(database: Database): Promise<void> {
  const objects = (await database.readSchema(false)).filter(({ parent }) => parent === undefined)
    .map(labelOf);
  const { rows, steps } = await database.ledger.read();
  if (rows.length + steps.length > 0) objects.push(`the ledger ${database.ledger.place.name}`);
  if (objects.length === 0) return;
  throw new DatabaseError(
    `The scratch database, ${database.label}, is not empty: it has ${someOf(objects, 3)}.`,
    {
      state: "Nothing was changed.",
      hint: "Name an empty one. Everything in it is dropped afterwards.",
    },
  );
}

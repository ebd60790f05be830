/** Generates and examines one file after another, on one engine. */
import type { Engine } from "../../tests/support/databases.ts";
import { OPEN } from "./database.ts";
import { examine, type Verdict } from "./examine.ts";
import { type File, generate } from "./generate.ts";
import type { Grammar } from "./grammar.ts";
import { mysql } from "./grammars/mysql.ts";
import { postgresql } from "./grammars/postgresql.ts";
import { sqlite3 } from "./grammars/sqlite.ts";
import { Runner } from "./runner.ts";
import { shrink } from "./shrink.ts";

export interface Plan {
  readonly engine: Engine;
  readonly seed: number;
  /** The number of the first file. A file depends on nothing but the seed and its number. */
  readonly first: number;
  readonly files: number;
}

export interface Examined {
  readonly number: number;
  /** Shrunk, if it differed. */
  readonly file: File;
  readonly verdict: Verdict;
}

const GRAMMARS: Record<Engine, Grammar> = { sqlite3, postgresql, mysql };

export async function* runTrial({ engine, seed, first, files }: Plan): AsyncGenerator<Examined> {
  await using resources = new AsyncDisposableStack();
  const grammar = GRAMMARS[engine];
  const runner = new Runner(engine, await OPEN[engine](resources), grammar.seed);
  await runner.reset();
  const seeded = await runner.contents();

  for (let number = first; number < first + files; number++) {
    const judge = (file: File): Promise<Verdict> =>
      examine(runner, seeded, file).catch((cause) => {
        throw new Error(`File ${number} could not be examined: ${cause.message}`, { cause });
      });
    const file = generate(grammar, seed, number);
    const verdict = await judge(file);
    if (verdict.result !== "differed") yield { number, file, verdict };
    else {
      const shrunk = await shrink({ file, difference: verdict }, judge);
      yield { number, file: shrunk.file, verdict: shrunk.difference };
    }
  }
}

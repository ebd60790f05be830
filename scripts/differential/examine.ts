/** Judges one file: against the engine's client, and then against itself after a failure. */
import type { Contents } from "./contents.ts";
import { BAD_ROW, type Fault, type File, statementAt } from "./generate.ts";
import type { Failure } from "./programs.ts";
import { CREATE_GATE, type OurFailure, type Outcome, type Runner } from "./runner.ts";

export interface Difference {
  readonly result: "differed";
  readonly problem: string;
  /** How each run ended, by the run's name. */
  readonly runs: Readonly<Record<string, Failure | OurFailure | undefined>>;
  /** Lines of contents that are missing (`-`) or should not be there (`+`). */
  readonly changes: readonly string[];
  /** Whether the file's fault had a part in it. */
  readonly isDisturbed: boolean;
}

export type Verdict =
  | Difference
  | { readonly result: "failed alike" | "succeeded alike" | "resumed" }
  | { readonly result: "stopped"; readonly stop: OurFailure };

type Problem = Pick<Difference, "problem" | "changes">;

const CLAIMS_NO_CHANGE = /as it was|nothing was (changed|run)/i;

/** What the harness does to the database before the first run, and between the two. */
const INTERVENTIONS: Partial<Record<Fault["kind"], { cause: string; cure: string }>> = {
  "missing table": { cause: "DROP TABLE gate", cure: CREATE_GATE },
  "bad row": {
    cause: `INSERT INTO gate VALUES (${BAD_ROW})`,
    cure: `DELETE FROM gate WHERE n = ${BAD_ROW}`,
  },
};

/** `seeded` is what the database holds after a reset. */
export async function examine(runner: Runner, seeded: Contents, file: File): Promise<Verdict> {
  await runner.reset();
  const client = await runner.runClient(file);
  await runner.reset();
  const ours = await runner.runOurs(file);

  const problem = disagreement(file, client, ours) ?? untruth(ours, seeded);
  if (problem) {
    const runs = { client: client.failure, ours: ours.failure };
    return { result: "differed", ...problem, runs, isDisturbed: false };
  }
  if (ours.failure) return { result: "failed alike" };
  const fault = file.find(({ fault }) => fault)?.fault;
  if (!fault) return { result: "succeeded alike" };
  return await disturb(runner, seeded, file, fault, ours.contents);
}

async function disturb(
  runner: Runner,
  seeded: Contents,
  file: File,
  fault: Fault,
  undisturbed: Contents,
): Promise<Verdict> {
  const intervention = INTERVENTIONS[fault.kind];
  const faulty = file.map((statement) =>
    statement.fault && "instead" in fault ? { sql: fault.instead } : statement
  );
  await runner.reset();
  if (intervention) await runner.exec(intervention.cause);
  const before = intervention ? await runner.contents() : seeded;
  const first = await runner.runOurs(faulty);
  const early = first.failure ? untruth(first, before) : plain("the fault went unnoticed");
  if (early) {
    return { result: "differed", ...early, runs: { first: first.failure }, isDisturbed: true };
  }

  if (intervention) await runner.exec(intervention.cure);
  const second = await runner.runOurs(file);
  // A refused resume says that it changed nothing, which is not "as before this file".
  const late = badRecord(second) ?? badResume(second, undisturbed);
  if (late) {
    const runs = { first: first.failure, second: second.failure };
    return { result: "differed", ...late, runs, isDisturbed: true };
  }
  return second.failure ? { result: "stopped", stop: second.failure } : { result: "resumed" };
}

function disagreement(file: File, client: Outcome, ours: Outcome): Problem | undefined {
  if (!client.failure && !ours.failure) {
    const all = ({ contents }: Outcome): string[] => [...contents.lines, ...contents.counters];
    return unequal("the database is not the client's", all(client), all(ours));
  }
  if (!client.failure) return plain("only we fail");
  if (!ours.failure) return plain("only the client fails");
  const [theirs, our] = [client.failure.line, ours.failure.line];
  const isElsewhere = theirs && (!our || statementAt(file, our) !== statementAt(file, theirs));
  return isElsewhere ? plain("we fail at another statement") : undefined;
}

/** Holds what the ledger and the error say against the database. */
function untruth(outcome: Outcome<OurFailure>, before: Contents): Problem | undefined {
  const { failure, contents } = outcome;
  if (!CLAIMS_NO_CHANGE.test(`${failure?.message} ${failure?.state}`)) return badRecord(outcome);
  return badRecord(outcome) ??
    unequal("the database is not as it was", before.lines, contents.lines);
}

function badRecord({ failure, contents }: Outcome<OurFailure>): Problem | undefined {
  if (failure?.source === "crash") return plain("we crash or hang");
  if (failure && contents.isRecorded) return plain("a failed file is recorded");
  if (!failure && !contents.isRecorded) return plain("an applied file is not recorded");
}

function badResume({ failure, contents }: Outcome, undisturbed: Contents): Problem | undefined {
  if (failure) return failure.line ? undefined : plain("a stop names no line");
  return unequal("the database is not the undisturbed one", undisturbed.lines, contents.lines);
}

function plain(problem: string): Problem {
  return { problem, changes: [] };
}

function unequal(
  problem: string,
  expected: readonly string[],
  actual: readonly string[],
): Problem | undefined {
  const missing = [...expected];
  const extra: string[] = [];
  for (const line of actual) {
    const index = missing.indexOf(line);
    if (index < 0) extra.push(line);
    else missing.splice(index, 1);
  }
  const changes = [...missing.map((line) => `- ${line}`), ...extra.map((line) => `+ ${line}`)];
  return changes.length > 0 ? { problem, changes } : undefined;
}

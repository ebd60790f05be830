/** Makes a file from a grammar, a seed and the file's number. */
import { Random } from "../support/random.ts";
import type { Grammar, Part, Topic } from "./grammar.ts";

export const BAD_ROW = 0;

const FILES_PER_SEED = 1_000_003;
const NO_TRANSACTION = "-- mutastructura: no-transaction";

/** What makes a statement fail in the first of two runs. */
export type Fault =
  | { readonly kind: "missing table" | "bad row" }
  | { readonly kind: "syntax error" | "run-time error"; readonly instead: string };

export interface Statement {
  /** One or more whole lines. */
  readonly sql: string;
  readonly fault?: Fault;
}

export type File = readonly Statement[];

export function generate(grammar: Grammar, seed: number, number: number): File {
  const random = new Random(seed * FILES_PER_SEED + number);
  const oneIn = <T>(odds: number, items: readonly T[]): T[] =>
    random.between(1, odds) === 1 ? [random.pick(items)] : [];
  const some = (least: number, most: number, topics: readonly Topic[]): Topic[] =>
    random.shuffled(topics).slice(0, random.between(least, most));

  const failures = [
    ...oneIn(9, grammar.failures),
    ...oneIn(14, [() => [failingReader(grammar, random)]]),
  ];
  // Only a failure in the first step can leave the database as it was, so some files are short.
  const isShort = failures.length > 0 && random.between(0, 1) === 1;
  const others = isShort ? some(0, 1, grammar.work) : [
    ...some(1, 2, grammar.work),
    ...some(1, 3, grammar.state),
    ...some(0, 3, grammar.divisions),
  ];
  const topics = [...others, ...failures]
    .map((topic, n) => topic({ n, pick: (...items) => random.pick(items) }));
  const body = [
    ...oneIn(3, grammar.leading),
    ...interleave(topics, random).flat(),
    ...oneIn(4, grammar.trailing),
  ].map((sql) => ({ sql }));
  const directives = oneIn(10, [{ sql: NO_TRANSACTION }]);
  return [...directives, ...withFault(body, grammar, random)];
}

export function textOf(file: File): string {
  return file.map(({ sql }) => `${sql}\n`).join("");
}

/** The index of the statement that a line belongs to. */
export function statementAt(file: File, line: number): number {
  return file.flatMap(({ sql }, index) => sql.split("\n").map(() => index))[line - 1];
}

function interleave(topics: readonly Part[][], random: Random): Part[] {
  const turns = random.shuffled(topics.flatMap((parts, topic) => parts.map(() => topic)));
  const next = topics.map(() => 0);
  return turns.map((topic) => topics[topic][next[topic]++]);
}

function failingReader(grammar: Grammar, random: Random): string {
  return random.pick(grammar.readers(grammar.failsAt(random.between(1, 3))));
}

function withFault(file: File, grammar: Grammar, random: Random): File {
  // The later the fault, the more state there is to lose.
  const at = Math.max(random.between(0, file.length - 1), random.between(0, file.length - 1));
  const kind = random.pick(["missing table", "bad row", "syntax error", "run-time error"] as const);
  if (kind === "missing table" || kind === "bad row") {
    const expression = grammar.failsAt(BAD_ROW);
    const sql = random.pick([...grammar.readers(expression), ...grammar.untidyReaders(expression)]);
    return file.toSpliced(at, 0, { sql, fault: { kind } });
  }
  const instead = kind === "run-time error"
    ? failingReader(grammar, random)
    : random.pick(["INSERT INTO seen VALUE S;", "CREATE TABLE;", "SELCT 1;"]);
  return file.with(at, { ...file[at], fault: { kind, instead } });
}

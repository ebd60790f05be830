/** The connection state that a file's finished steps left, and that a new connection cannot get. */
import { SourceError } from "../base/errors.ts";
import { escapeRegExp } from "../base/text.ts";
import type { ConnectionState, Held } from "../sql/connection_state.ts";
import type { Dialect, Effect, StateChange, Statement } from "../sql/dialect.ts";
import { outline, unquote } from "../sql/tokens.ts";

const DISPOSAL = /^(DROP (TEMPORARY )?(TABLES?|VIEW|PREPARE)|DEALLOCATE|CLOSE) /;
const TEMPORARY_SCHEMA = /^(pg_)?temp$/i;

interface Lost extends Held {
  readonly step: number;
  readonly line: number;
  readonly mention: RegExp;
}

export class LostState {
  readonly #byName = new Map<string, Lost>();

  constructor(private readonly dialect: Dialect) {}

  /** Notes what a finished statement's text shows. Returns that, if a replay would restore it. */
  pass(statement: Statement, step: number): StateChange | undefined {
    for (const { lost } of this.#disposedBy(statement)) this.#byName.delete(keyOf(lost));
    const change = this.dialect.stateChange(statement);
    if (!change) return undefined;
    if (change.replayable && !this.#namedBy(statement, change)) {
      this.#regain(change);
      return change;
    }
    const { kind, names, dependents } = change;
    for (const name of names) this.#lose({ kind, name, dependents }, step, statement.line);
  }

  /** The server's report at the end of a step overrules what the text had shown. */
  learn({ since, held }: ConnectionState, step: number, lastLine: number): void {
    const before = new Map(this.#byName);
    for (const [key, lost] of before) if (lost.step >= since) this.#byName.delete(key);
    for (const thing of held) {
      if (thing.value !== undefined) this.#byName.delete(keyOf(thing));
      else this.#lose(thing, step, before.get(keyOf(thing))?.line ?? lastLine);
    }
  }

  /** The statements to run before one that is left. Throws if that one may need what is lost. */
  prepareFor(statement: Statement): string[] {
    if (this.#byName.size === 0) return [];
    const standIns = this.#disposedBy(statement).flatMap(({ lost, asWritten }) => {
      // Without one, the statement would fail, or drop a real table of that name.
      const standIn = this.dialect.standIn(lost.kind, asWritten);
      if (standIn) this.#byName.delete(keyOf(lost));
      return standIn ?? [];
    });
    const change = this.dialect.stateChange(statement);
    const named = this.#namedBy(statement, change);
    if (named) throw refusal(statement, named, "depends on");
    if (change) this.#regain(change);
    const unnamed = this.#byName.values().find((lost) => canDependOn(statement.effect, lost));
    if (unnamed) throw refusal(statement, unnamed, "may depend on");
    return standIns;
  }

  #lose(held: Held, step: number, line: number): void {
    const mention = new RegExp(`(?<![\\w@])${escapeRegExp(held.name)}(?![\\w$])`, "gi");
    this.#byName.set(keyOf(held), { ...held, step, line, mention });
  }

  #regain({ names }: StateChange): void {
    for (const name of names) this.#byName.delete(name);
  }

  #namedBy({ text }: Statement, change: StateChange | undefined): Lost | undefined {
    return this.#byName.values().find((lost) => {
      // A statement that sets a name mentions it once without using it.
      const allowed = change?.names.includes(keyOf(lost)) && !change.incidental ? 1 : 0;
      return (text.match(lost.mention)?.length ?? 0) > allowed;
    });
  }

  #disposedBy(statement: Statement): { lost: Lost; asWritten: string }[] {
    if (this.#byName.size === 0 || !DISPOSAL.test(outline(statement))) return [];
    return statement.tokens.flatMap((asWritten, at, tokens) => {
      const lost = this.#byName.get(unquote(asWritten).toLowerCase());
      const isElsewhere = tokens[at - 1] === "." && !TEMPORARY_SCHEMA.test(unquote(tokens[at - 2]));
      return lost && !isElsewhere ? [{ lost, asWritten }] : [];
    });
  }
}

function keyOf({ name }: Held): string {
  return name.toLowerCase();
}

function canDependOn({ runs }: Effect, { dependents }: Held): boolean {
  return dependents === "all" || (dependents === "triggers" && runs !== "nothing") ||
    (dependents === "code" && runs === undefined);
}

function refusal(statement: Statement, { kind, name, line }: Lost, dependsOn: string): SourceError {
  const hint = kind.startsWith("temporary")
    ? "Create it again just before this statement, or drop it there if it is no longer needed"
    : `Set ${name} again just before this statement, or write its value here`;
  return new SourceError(
    `This statement ${dependsOn} ${name}, which line ${line} set in an earlier run. ` +
      `That connection is gone, and its ${kind} cannot be brought back.`,
    statement,
    `${hint}, and run again. \`mutastructura repair --restart\` starts the file over.`,
  );
}

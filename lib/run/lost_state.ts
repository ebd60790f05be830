/** The connection state that a file's finished steps left, and that a new connection cannot get. */
import { SourceError } from "../base/errors.ts";
import { escapeRegExp } from "../base/text.ts";
import type { ConnectionState, StateItem } from "../sql/connection_state.ts";
import type { Dialect, StateChange, Statement } from "../sql/dialect.ts";
import { outline, unquote } from "../sql/tokens.ts";

const DISPOSAL = /^(DROP (TEMPORARY )?(TABLES?|VIEW|PREPARE)|DEALLOCATE|CLOSE) /;
const TEMPORARY_SCHEMA = /^(pg_)?temp$/i;

interface Lost extends StateItem {
  readonly step: number;
  readonly line: number;
  readonly mention: RegExp;
}

export class LostState {
  readonly #byName = new Map<string, Lost>();

  /** The statements of constants that last set one name each. */
  readonly #setters = new Map<string, Statement>();

  constructor(private readonly dialect: Dialect) {}

  /** Notes what a finished statement's text shows. Returns that, if a replay would restore it. */
  pass(statement: Statement, step: number): StateChange | undefined {
    for (const { lost } of this.#disposedBy(statement)) this.#byName.delete(keyOf(lost));
    const change = this.dialect.stateChange(statement);
    if (!change) return undefined;
    for (const name of change.names) this.#setters.delete(name);
    if (change.replayable && !this.#namedBy(statement, change)) {
      if (change.names.length === 1) this.#setters.set(change.names[0], statement);
      this.#regain(change);
      return change;
    }
    const { kind, names, dependents } = change;
    for (const name of names) this.#lose({ kind, name, dependents }, step, statement.line);
  }

  /**
   * The server's report at the end of a step overrules what the text had shown. Returns the
   * statements that give back the values which were not stored, since the file has them.
   */
  learn({ since, held }: ConnectionState, step: number, lastLine: number): Statement[] {
    const before = new Map(this.#byName);
    for (const [key, lost] of before) if (lost.step >= since) this.#byName.delete(key);
    return held.flatMap((thing) => {
      const setter = this.#setters.get(keyOf(thing));
      if (thing.value !== undefined || setter) this.#byName.delete(keyOf(thing));
      else this.#lose(thing, step, before.get(keyOf(thing))?.line ?? lastLine);
      return thing.value === undefined && setter ? [setter] : [];
    });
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
    const unnamed = this.#byName.values().find((lost) => canDependOn(statement, lost));
    if (unnamed) throw refusal(statement, unnamed, "may depend on");
    return standIns;
  }

  #lose(held: StateItem, step: number, line: number): void {
    this.#byName.set(keyOf(held), { ...held, step, line, mention: wordPattern(held.name) });
  }

  #regain({ names }: StateChange): void {
    for (const name of names) this.#byName.delete(name);
  }

  #namedBy({ text, effect }: Statement, change: StateChange | undefined): Lost | undefined {
    // A statement that surely sets a name mentions it once without using it.
    const isSure = !change?.incidental && !effect.isProcedure &&
      !/\bIF\s+NOT\s+EXISTS\b/i.test(text);
    return this.#byName.values().find((lost) => {
      const allowed = isSure && change?.names.includes(keyOf(lost)) ? 1 : 0;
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

function keyOf({ name }: StateItem): string {
  return name.toLowerCase();
}

function wordPattern(word: string): RegExp {
  return new RegExp(`(?<![\\w@])${escapeRegExp(word)}(?![\\w$])`, "gi");
}

function canDependOn({ text, effect: { role, runs } }: Statement, lost: StateItem): boolean {
  const { dependents, aliases = [] } = lost;
  if (runs === "nothing") return dependents === "all" && role !== "state";
  return dependents === "all" || dependents === "triggers" ||
    (dependents === "code" && runs === undefined) ||
    aliases.some((alias) => wordPattern(alias).test(text));
}

function refusal(statement: Statement, { kind, name, line }: Lost, dependsOn: string): SourceError {
  const remedy = kind.startsWith("temporary")
    ? "make it again, or drop it if it is no longer needed"
    : `give ${name} its value again`;
  return new SourceError(
    `This statement ${dependsOn} ${name}, which line ${line} set in an earlier run. ` +
      `That connection is gone, and its ${kind} cannot be brought back.`,
    statement,
    `Just above this statement, ${remedy}; then run again. ` +
      "Or start the file over with `mutastructura repair --restart`.",
  );
}

/** What statements mean in a file that its own tool runs inside a transaction. */
import { SourceError } from "../base/errors.ts";
import type { Dialect, Effect, Lexed } from "../sql/dialect.ts";
import { foreignKeysAskedBy } from "../sql/sqlite/dialect.ts";
import { outline } from "../sql/tokens.ts";
import type { Layout } from "./layouts/layout.ts";

const VOID: Effect = { role: "state", runs: "nothing", readOnly: true, isVoid: true };
const ROLLBACK: Effect = { role: "rollback", runs: "nothing" };

/** Follows one file. It only changes effects, so a file resumes however it was begun. */
export class Wrapping {
  /** Whose transaction would be open under the tool. */
  #open: "tool" | "file" | "none" = "tool";
  #hasWork = false;
  /** Some work since the last ending is committed here, which the tool might still undo. */
  #isSplit = false;

  constructor(
    private readonly source: { readonly layout: Layout; readonly dialect: Dialect },
    private readonly plainEffectOf: (statement: Lexed) => Effect,
    private readonly isResumed: boolean,
  ) {}

  effectOf(statement: Lexed): Effect {
    const { layout, dialect: { engine } } = this.source;
    if (engine === "sqlite3" && this.#open === "tool") {
      // One that turns keys off was idle there too, but its author had rows to keep.
      if (foreignKeysAskedBy(statement) && !layout.obeysKeysPragma) return VOID;
      if (statement.keyword === "ROLLBACK" && !/ TO /.test(outline(statement))) {
        return this.#ending(statement, ROLLBACK);
      }
    }
    const effect = this.plainEffectOf(statement);
    const { role, commitsFirst, readOnly } = effect;
    if (role === "commit" || role === "rollback") return this.#ending(statement, effect);
    if (role === "begin") {
      // Only PostgreSQL takes a BEGIN in a transaction, and goes on in the one that it has.
      const joins = this.#open === "tool" && engine === "postgresql";
      if (!joins) this.#startAnew();
      this.#open = "file";
      return { ...effect, mayStayOpen: true, joins };
    }
    if (commitsFirst) this.#startAnew();
    else if (role === "work") this.#hasWork ||= !readOnly;
    else if (role !== "state" && this.#open === "tool") this.#isSplit ||= this.#hasWork;
    return effect;
  }

  #ending(statement: Lexed, effect: Effect): Effect {
    const open = this.#open;
    const isRollback = effect.role === "rollback";
    // After a COMMIT, some drivers begin another transaction and some do not.
    if (isRollback && !this.isResumed && (open === "none" ? this.#hasWork : this.#isSplit)) {
      throw new SourceError(
        `It is not sure what this ROLLBACK takes back under ${this.source.layout.name}.`,
        statement,
        "Put COMMIT; BEGIN; above the statements that it should take back, or remove it.",
      );
    }
    this.#startAnew();
    if (effect.chains) this.#open = open;
    // Outside the file's own transaction, the next statement gets one anyway.
    const chains = effect.chains && open === "file";
    return { ...effect, chains, mayStayOpen: true, joins: isRollback && open === "tool" };
  }

  #startAnew(): void {
    this.#open = "none";
    this.#hasWork = this.#isSplit = false;
  }
}

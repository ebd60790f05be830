/** Several statements in one message to the server, and which of them an error is about. */
import postgres from "postgres";
import { messageOf } from "../../base/errors.ts";
import { redactEcho } from "../../base/redact.ts";
import type { Statement } from "../../sql/dialect.ts";
import { OperationFailure } from "../session.ts";
import { isLoss } from "./connection.ts";
import { lackingCharacter, NO_ENCODING, UNTRANSLATABLE } from "./encoding.ts";
import { mayTakeLong, MILESTONE, milestonesIn } from "./milestones.ts";
import { READ_ONLY_HINTS, READ_ONLY_TRANSACTION, type ReadOnlyCause } from "./read_only.ts";

/** A statement may end in a line comment. */
const SEPARATOR = "\n;";
/** A procedure that commits, an enum value used at once, or anything else barred in a transaction. */
const NEEDS_NO_TRANSACTION = /^(2D000|55P04|25001)$/;
const SYNTAX_ERROR = "42601";
/** Of a column, a table, a function, a schema or another object. */
const UNKNOWN_NAME = /^(42703|42P01|42883|3F000|42704)$/;
export const LOCK_NOT_AVAILABLE = "55P03";

/** What bears on the reading of an error. */
export interface Setup {
  /** The database's. */
  readonly encoding: string;
  readonly readOnly: ReadOnlyCause | null;
}

interface Place {
  readonly statement?: Statement;
  readonly offset?: number;
}

interface Piece {
  readonly sql: string;
  /** The index of the operation that it belongs to. */
  readonly operation: number;
  readonly statement?: Statement;
  readonly isMilestone?: boolean;
  /** For a query that must find nothing: the error to give for the name that it finds. */
  readonly complaint?: (name: string) => { message: string; hint: string };
}

/** Casting this to a number fails with a message that quotes it, in any language. */
const FOUND = { before: "found<", after: ">found" };

export class Batch {
  #pieces: Piece[] = [];

  get isEmpty(): boolean {
    return this.#pieces.length === 0;
  }

  get sql(): string {
    return this.#pieces.map(({ sql }) => sql).join(SEPARATOR);
  }

  add(operation: number, sql: string, statement?: Statement): void {
    this.#pieces.push({ sql, operation, statement });
  }

  /** Fails the batch here if the query, which selects a `name`, finds a row. */
  forbid(
    operation: number,
    query: string,
    statement: Statement | undefined,
    complaint: Piece["complaint"],
  ): void {
    const sql = `SELECT ('${FOUND.before}' || name || '${FOUND.after}')::integer FROM (${query}) q`;
    this.#pieces.push({ sql, operation, statement, complaint });
  }

  /** Has the server tell how far it has come. A failure there counts as that of what follows. */
  addMilestones(): void {
    const after = milestonesIn(this.#pieces.map(({ statement }) => statement));
    if (after.size === 0) return;
    this.#pieces = this.#pieces.flatMap((piece, index, pieces) => {
      if (!after.has(index)) return piece;
      return [piece, { sql: MILESTONE, operation: pieces[index + 1].operation, isMilestone: true }];
    });
  }

  /** The file's statements that the server may be at, if it has told of `results` finished ones. */
  runningAfter(results: number): Statement[] {
    // A milestone's own end is held back with the answers that follow it.
    const rest = this.#pieces.slice(this.#pieces[results]?.isMilestone ? results + 1 : results);
    const next = rest.findIndex(({ isMilestone }) => isMilestone);
    const statements = (next === -1 ? rest : rest.slice(0, next)).map(({ statement }) => statement);
    return [...new Set(statements.filter(mayTakeLong))];
  }

  /** The file's statement that the server is at, once it has finished `results` statements. */
  statementAfter(results: number): Statement | undefined {
    return this.#pieces[results]?.statement;
  }

  /** `results` is how many of the statements the server finished. */
  failure(error: unknown, results: number, setup: Setup): OperationFailure {
    const stoppedAt = this.#pieces[Math.min(results, this.#pieces.length - 1)];
    const { operation: completed, statement, complaint } = stoppedAt;
    if (!(error instanceof postgres.PostgresError) || isLoss(error)) {
      const detail = error instanceof postgres.PostgresError ? error.message : undefined;
      return new OperationFailure(messageOf(error), {
        cause: "lost",
        completed,
        statement,
        detail,
      });
    }
    const [, found] = new RegExp(`${FOUND.before}(.*)${FOUND.after}`, "s").exec(error.message) ??
      [];
    if (complaint && found !== undefined) {
      const { message, hint } = complaint(found);
      return new OperationFailure(message, {
        cause: "error",
        completed,
        statement,
        hint,
        left: "nothing",
      });
    }
    const { code, detail, hint, where, position } = error;
    const lacking = code === UNTRANSLATABLE && lackingCharacter(error.message, setup.encoding);
    const advice = lacking
      ? `The database's encoding, ${setup.encoding}, has no "${lacking}". Take it out, even from a comment.`
      : adviceOn(code, setup);
    // The whole message is converted and parsed before any of it runs, so the fault may lie further on.
    const place: Place = position
      ? this.#locate(Number(position) - 1, setup.encoding === NO_ENCODING)
      : (lacking && this.#find(lacking)) || { statement };
    return new OperationFailure(redactEcho(error.message, place.statement?.text ?? ""), {
      cause: code === LOCK_NOT_AVAILABLE ? "lock-timeout" : "error",
      engineCode: code,
      fault: code === SYNTAX_ERROR
        ? "syntax"
        : UNKNOWN_NAME.test(code)
        ? "unknown-name"
        : undefined,
      detail: redactEcho([detail, where].filter(Boolean).join("\n"), place.statement?.text ?? "") ||
        undefined,
      hint: [hint, advice].filter(Boolean).join(" ") || undefined,
      completed,
      ...place,
    });
  }

  #find(character: string): Place | undefined {
    const piece = this.#pieces.find(({ sql }) => sql.includes(character));
    return piece && { statement: piece.statement, offset: piece.sql.indexOf(character) };
  }

  /** The server counts code points, or else the bytes of their UTF-8. */
  #locate(position: number, inBytes: boolean): Place {
    let left = position;
    for (const { sql, statement } of this.#pieces) {
      let offset = 0;
      while (left > 0 && offset < sql.length) {
        const point = sql.codePointAt(offset) as number;
        offset += point > 0xffff ? 2 : 1;
        left -= !inBytes || point < 0x80 ? 1 : point < 0x800 ? 2 : point <= 0xffff ? 3 : 4;
      }
      if (left < SEPARATOR.length) return { statement, offset };
      left -= SEPARATOR.length;
    }
    return {};
  }
}

function adviceOn(code: string, { readOnly }: Setup): string | undefined {
  if (code === READ_ONLY_TRANSACTION && readOnly) return READ_ONLY_HINTS[readOnly];
  if (!NEEDS_NO_TRANSACTION.test(code)) return undefined;
  return "Put `-- mutastructura: no-transaction` at the top of the file to run each statement on its own.";
}

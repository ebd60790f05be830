/** Several statements in one message to the server, and which of them an error is about. */
import postgres from "postgres";
import { messageOf } from "../../base/errors.ts";
import { redactEcho } from "../../base/redact.ts";
import type { Statement } from "../../sql/dialect.ts";
import { OperationFailure } from "../session.ts";
import { isLoss } from "./connection.ts";

/** A statement may end in a line comment. */
const SEPARATOR = "\n;";
/** A procedure that commits, an enum value used at once, or anything else barred in a transaction. */
const NEEDS_NO_TRANSACTION = /^(2D000|55P04|25001)$/;
export const LOCK_NOT_AVAILABLE = "55P03";

interface Piece {
  readonly sql: string;
  /** The index of the operation that it belongs to. */
  readonly operation: number;
  readonly statement?: Statement;
  /** For a query that must find nothing: the error to give for the name that it finds. */
  readonly complaint?: (name: string) => { message: string; hint: string };
}

/** Casting this to a number fails with a message that quotes it, in any language. */
const FOUND = { before: "found<", after: ">found" };

export class Batch {
  readonly #pieces: Piece[] = [];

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
    statement: Statement,
    complaint: Piece["complaint"],
  ): void {
    const sql = `SELECT ('${FOUND.before}' || name || '${FOUND.after}')::integer FROM (${query}) q`;
    this.#pieces.push({ sql, operation, statement, complaint });
  }

  /** `results` is how many of the statements the server finished. */
  failure(error: unknown, results: number): OperationFailure {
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
    const advice = NEEDS_NO_TRANSACTION.test(code)
      ? "Put `-- mutastructura: no-transaction` at the top of the file to run each statement on its own."
      : undefined;
    // The whole message is parsed before any of it runs, so a syntax error may lie further on.
    const place = position ? this.#locate(Number(position) - 1) : { statement };
    return new OperationFailure(redactEcho(error.message, place.statement?.text ?? ""), {
      cause: code === LOCK_NOT_AVAILABLE ? "lock-timeout" : "error",
      engineCode: code,
      detail: redactEcho([detail, where].filter(Boolean).join("\n"), place.statement?.text ?? "") ||
        undefined,
      hint: [hint, advice].filter(Boolean).join(" ") || undefined,
      completed,
      ...place,
    });
  }

  /** The server counts code points. */
  #locate(position: number): { statement?: Statement; offset?: number } {
    let left = position;
    for (const { sql, statement } of this.#pieces) {
      let offset = 0;
      for (; left > 0 && offset < sql.length; left--) {
        offset += sql.codePointAt(offset) as number > 0xffff ? 2 : 1;
      }
      if (left < SEPARATOR.length) return { statement, offset };
      left -= SEPARATOR.length;
    }
    return {};
  }
}

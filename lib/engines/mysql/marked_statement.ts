/** A statement in one packet with its two marks, which the server finishes even if we are killed. */
import type { LedgerChange } from "../../history/ledger.ts";
import type { StateItem } from "../../sql/connection_state.ts";
import type { Statement } from "../../sql/dialect.ts";
import { outline } from "../../sql/tokens.ts";
import type { Operation } from "../session.ts";
import type { SqlLedger } from "../sql_ledger.ts";
import { BEGIN, COMMIT } from "./split_transaction.ts";

/** The server may store what follows these in their packet as part of their text. */
const STORES_TEXT =
  /^(CREATE|ALTER) (?!(\w+ ){0,3}(TABLE|INDEX) )(.* )?(VIEW|TRIGGER|PROCEDURE|FUNCTION|EVENT|PACKAGE|LIBRARY) /;
/** If the server skips it, it is an empty statement, which only the end of a packet may have. */
const IN_VERSION_COMMENT = /^\s*\/\*/;
/** It would see what a mark has done. */
const READS_COUNTS = /\b(ROW_COUNT|FOUND_ROWS)\b/i;
/** Under these a mark would not reach the replicas, or would use up what is meant for the file. */
const HINDERING =
  /^(sql_log_bin=OFF|skip_replication=ON|gtid_next=(?!AUTOMATIC)|(gtid_seq_no|insert_id)=[1-9]|wsrep_(on|osu_method)=)/i;

export interface Marks {
  readonly running: readonly LedgerChange[];
  readonly done: readonly LedgerChange[];
}

/** The marks around the statement at `index + 1`, if the three can be sent as one. */
export function marksAt(operations: readonly Operation[], index: number): Marks | undefined {
  const [running, run, done] = operations.slice(index, index + 3);
  const isMark = (operation?: Operation): operation is Operation & { kind: "record" } =>
    operation?.kind === "record" && operation.placement === "own-transaction";
  if (!isMark(running) || !isMark(done) || run.kind !== "statement") return undefined;
  const [change] = done.changes;
  const held = change?.kind === "update-step" ? change.step.connection?.held : undefined;
  return held && canBeMarked(run.statement, held)
    ? { running: running.changes, done: done.changes }
    : undefined;
}

function canBeMarked(statement: Statement, held: readonly StateItem[]): boolean {
  return !STORES_TEXT.test(outline(statement)) && !READS_COUNTS.test(statement.text) &&
    !IN_VERSION_COMMENT.test(statement.text) &&
    !held.some(({ name, value }) => HINDERING.test(`${name}=${value}`));
}

/** Statements that each get one reply, and commit the changes as one. */
export function committing(changes: readonly LedgerChange[], ledger: SqlLedger): string[] {
  const statements = ledger.sqlFor(changes);
  return statements.length === 1 ? statements : [BEGIN, ...statements, COMMIT];
}

/** Sends a file's statements: alone, in batches, or with their marks. It explains what fails. */
import { lineOf } from "../../base/position.ts";
import { count } from "../../base/text.ts";
import type { Row } from "../../history/ledger.ts";
import type { Statement } from "../../sql/dialect.ts";
import { unlessRefused } from "../query.ts";
import { asOperation, type Operation, OperationFailure } from "../session.ts";
import { type Activity, activitySince, afterOurs, leftBy, readActivity } from "./activity.ts";
import type { CommitNotes } from "./commit_notes.ts";
import type { Reply, Sent } from "./connection.ts";
import type { FileConnection } from "./file_connection.ts";
import { BEYOND_ASCII, refuseLostCharacter } from "./lost_characters.ts";
import { committing, type Marks } from "./marked_statement.ts";
import { refuseTooLong, roomFor } from "./packets.ts";
import { isRefusedInTransaction, type SplitTransaction } from "./split_transaction.ts";
import { failureOf, isBatchable, localFileOf } from "./statements.ts";

/** The server keeps the warnings of a batch's last statement only, so short files are not batched. */
const UNBATCHED_STATEMENTS = 100;
const INCOMPLETE_ROLLBACK = "1196";
const WAITS = /^(SELECT|DO)\b.*\b(SLEEP|BENCHMARK|GET_LOCK)\b/is;

export type Run = Operation & { kind: "statement" };

export class Sender {
  /** The open transaction, if it is ours and holds one file. */
  splittable: SplitTransaction | undefined;
  /** The file's own last `ROLLBACK` could not undo everything. */
  keptWrites = false;
  /** The server rolled back by itself on an error, and could not undo everything. */
  failedPartly = false;
  #sent = 0;
  /** The file's statements in the packet that is under way, and how many of ours come first. */
  #underWay: { statements: readonly Statement[]; leading: number } | undefined;
  /** The file has set up its transactions in a way that a mark of ours would disturb. */
  #hasOwnSettings = false;

  constructor(private readonly connection: FileConnection, private readonly notes: CommitNotes) {}

  /** The server sends each reply at once. Only a statement that goes alone may get several. */
  get running(): Statement[] {
    const { statements = [], leading = 0 } = this.#underWay ?? {};
    const index = Math.min(this.connection.current.replyCount - leading, statements.length - 1);
    return index < 0 ? [] : [statements[index]];
  }

  startFile(): void {
    [this.#sent, this.#hasOwnSettings] = [0, false];
  }

  /** The statements from the one at `from` on that can go in one packet. */
  batchAt(operations: readonly Operation[], from: number): Run[] {
    let room = this.connection.packetLimit;
    const { raw } = operations[from] as Run;
    const joins = (operation?: Operation): boolean => {
      if (operation?.kind !== "statement" || !isBatchable(operation.statement)) return false;
      if (operation.raw !== raw) return false;
      room -= roomFor(operation.statement.text);
      return room > 0 && !this.#mayLoseCharacters(operation.statement.text);
    };
    let to = from;
    if (this.#sent >= UNBATCHED_STATEMENTS) { while (joins(operations[to])) to++; }
    return operations.slice(from, Math.max(to, from + 1)) as Run[];
  }

  /** The server's counts, if no rollback would tell what a failure of the statement has left. */
  async countsBefore(index: number, statement: Statement): Promise<Activity | undefined> {
    if (!needsCounts(statement)) return undefined;
    const { counts, ask } = this.connection;
    return await asOperation(
      index,
      () => unlessRefused(counts.keepingFoundRows(() => readActivity(ask))),
    );
  }

  /** Returns how many it has run. */
  async send(index: number, batch: readonly Run[], before?: Activity): Promise<number> {
    const { connection } = this;
    const statements = batch.map(({ statement }) => statement);
    const [{ statement: first, raw }] = batch;
    await this.#prepareFor(index, batch[0]);
    const text = statements.map(({ text }) => text).join("\n;");
    const sql = first.effect.role === "lock" ? this.notes.locking(text) : text;
    connection.stopIfCancelled(index);
    const { replies, error } = await this.#follow(
      connection.current.send(sql, raw, localFileOf(first)),
      statements,
    );
    if (error) {
      const failing = Math.min(replies.length, batch.length - 1);
      const failure = failureOf(error, index + failing, statements[failing]);
      const transaction = this.splittable;
      if (!transaction || !isRefusedInTransaction(failure.facts.engineCode)) {
        throw await this.#examine(failure, before);
      }
      if (failing > 0) transaction.see(first);
      await this.#reportWarnings(statements, [...replies, { rowCount: 0, warnings: 0 }]);
      await this.#sendOutside(transaction, index + failing, batch[failing]);
      return failing + 1;
    }
    this.splittable?.see(first);
    // A killed `SLEEP` reports success.
    if (connection.isCancelled && WAITS.test(sql)) connection.stopIfCancelled(index);
    this.#sent += batch.length;
    connection.counts.afterStatement(replies.at(-1)?.rowCount ?? 0);

    // The statements have succeeded, whatever becomes of this.
    await asOperation(index + batch.length, async () => {
      if (first.effect.role === "rollback") this.keptWrites = false;
      await this.#reportWarnings(statements, replies.slice(-batch.length));
      await connection.see(first);
    });
    return batch.length;
  }

  /** `index` is the first mark's. False if the marks cannot go from here; then nothing was done. */
  async sendMarked(index: number, { statement, raw }: Run, marks: Marks): Promise<boolean> {
    const { connection } = this;
    const { current, counts, packetLimit, parts: { ledger } } = connection;
    const [leading, trailing] = [committing(marks.running, ledger), committing(marks.done, ledger)];
    const sql = [...leading, statement.text, "SHOW WARNINGS", ...trailing].join("\n;");
    const isPlain = !this.#hasOwnSettings && current.autocommits && !current.inTransaction;
    if (!isPlain || roomFor(sql) >= packetLimit || this.#mayLoseCharacters(sql)) return false;

    const before = await this.countsBefore(index, statement);
    connection.stopIfCancelled(index);
    const { replies, error } = await this.#follow(
      current.send(sql, raw, localFileOf(statement), true),
      [statement],
      leading.length,
    );
    const [reply, warnings] = replies.slice(leading.length);
    // A statement that returns rows announces its columns before it can fail.
    const hasSucceeded = reply && (reply.rowCount >= 0 || warnings);
    if (error && !hasSucceeded) {
      const failure = failureOf(error, index + 1, statement);
      if (failure.facts.cause === "lost" || replies.length >= leading.length) {
        throw await this.#examine(failure, before && afterOurs(before, leading));
      }
      await connection.perform(index, "ROLLBACK");
      return false;
    }
    counts.afterStatement(reply.rowCount);
    counts.afterOurs();
    await asOperation(index + 2, async () => {
      if (error) {
        await connection.ask("ROLLBACK");
        await ledger.write(marks.done);
      }
      this.#report(statement, warnings?.rows ?? []);
      await connection.see(statement);
    });
    return true;
  }

  #follow(sending: Promise<Sent>, statements: readonly Statement[], leading = 0): Promise<Sent> {
    this.#underWay = { statements, leading };
    return sending.finally(() => this.#underWay = undefined);
  }

  #mayLoseCharacters(sql: string): boolean {
    return this.connection.setup.convertsText && BEYOND_ASCII.test(sql);
  }

  async #prepareFor(index: number, run: Run): Promise<void> {
    const { connection } = this;
    const { statement, statement: { text, effect }, raw } = run;
    refuseTooLong(run, connection.packetLimit, index);
    if (!raw && this.#mayLoseCharacters(text)) {
      const { askAside: session, parts: { control } } = connection;
      await refuseLostCharacter(statement, index, { session, control });
    }
    this.#hasOwnSettings ||= effect.role === "setting" && effect.autocommit === undefined;
    const sql = connection.counts.restoringFor(text);
    if (sql !== undefined) await connection.perform(index, sql);
  }

  async #sendOutside(transaction: SplitTransaction, index: number, run: Run): Promise<void> {
    const keeping = <T>(at: number, work: () => Promise<T>): Promise<T> =>
      asOperation(at, () => this.connection.counts.keepingFoundRows(work));
    const resume = await keeping(index, () => transaction.suspend());
    this.splittable = undefined;
    await this.send(index, [run]).catch(async (failure) => {
      // If this fails too, the mark stays, and puts the step in doubt.
      await resume().catch(() => {});
      throw failure;
    });
    await keeping(index + 1, resume);
    this.splittable = transaction;
  }

  /** Adds what the server can tell of a failure. `before` is its counts from before the statement. */
  async #examine(failure: OperationFailure, before?: Activity): Promise<OperationFailure> {
    const { ask, isShared } = this.connection;
    const { message, facts } = failure;
    if (facts.cause === "lost") return failure;
    this.failedPartly = isIncomplete(await ask("SHOW WARNINGS").catch(() => []));
    if (isShared && isRefusedInTransaction(facts.engineCode)) {
      return new OperationFailure(message, { ...facts, hint: "Run without --atomic." });
    }
    if (facts.left || !facts.statement || !needsCounts(facts.statement)) return failure;
    const after = before && await readActivity(ask).catch(() => undefined);
    const left = before && after
      ? leftBy(activitySince(before, after), facts.engineCode)
      : "something";
    return new OperationFailure(message, { ...facts, left });
  }

  async #reportWarnings(
    statements: readonly Statement[],
    replies: readonly Reply[],
  ): Promise<void> {
    for (const [index, { warnings }] of replies.entries()) {
      if (warnings === 0) continue;
      const rows = index < replies.length - 1
        ? [{ Level: "Warning", Message: count(warnings, "warning") }]
        : await this.connection.askAside("SHOW WARNINGS");
      this.#report(statements[index], rows);
    }
  }

  #report(statement: Statement, warnings: readonly Row[]): void {
    const { onNotice } = this.connection.parts.options;
    this.keptWrites ||= isIncomplete(warnings);
    for (const { Level, Message } of warnings) {
      onNotice(Level === "Note" ? "notice" : "warning", `${lineOf(statement)}: ${Message}`);
    }
  }
}

function needsCounts({ effect: { role, runs } }: Statement): boolean {
  return role === "alone" && runs !== "nothing";
}

export function isIncomplete(warnings: readonly Row[]): boolean {
  return warnings.some(({ Code }) => Code === INCOMPLETE_ROLLBACK);
}

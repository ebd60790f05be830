/** Sends a session's batches, and passes on what the server says meanwhile. */
import { Readable, type Writable } from "node:stream";
import { finished, pipeline } from "node:stream/promises";
import { MutastructuraError, SourceError } from "../../base/errors.ts";
import { redact, redactEcho } from "../../base/redact.ts";
import type { Statement } from "../../sql/dialect.ts";
import type { SessionOptions } from "../session.ts";
import { Batch, type Setup } from "./batch.ts";
import type { Connection } from "./connection.ts";
import { finishedStatements } from "./driver_internals.ts";

export class Wire {
  /** What is yet to be sent. */
  batch = new Batch();
  lastRow: readonly unknown[] = [];
  setup: Setup = { encoding: "UTF8", readOnly: null };
  #connection!: Connection;
  #running: { query: { cancel(): unknown }; batch: Batch } | undefined;

  #cancelling: Promise<unknown> | undefined;

  /** `cancelOtherwise` takes the place of the protocol's request. */
  constructor(
    private readonly options: SessionOptions,
    private readonly cancelOtherwise?: () => Promise<unknown>,
  ) {}

  get running(): Statement[] {
    return this.#running?.batch.runningAfter(finishedStatements(this.#running.query)) ?? [];
  }

  use(connection: Connection): void {
    this.#connection = connection;
    connection.onNotice = ({ severity, message, detail, hint }) => {
      const { batch, query = {} } = this.#running ?? {};
      const sql = batch?.statementAfter(finishedStatements(query))?.text ?? "";
      this.options.onNotice(
        severity === "WARNING" ? "warning" : "notice",
        redact(message),
        { detail: detail && redactEcho(detail, sql), hint: hint && redactEcho(hint, sql) },
      );
    };
  }

  discard(): void {
    this.batch = new Batch();
  }

  cancel(): void {
    if (!this.#running) return;
    if (!this.cancelOtherwise) Promise.resolve(this.#running.query.cancel()).catch(() => {});
    else this.#cancelling ??= this.cancelOtherwise().catch(() => {});
    this.#cancelling?.then(() => this.#cancelling = undefined);
  }

  /** `rows` are for the `COPY` that ends the batch. */
  async send(rows?: Iterable<string>): Promise<void> {
    const { batch } = this;
    if (batch.isEmpty) return;
    this.discard();
    if (this.options.isWatched && !rows) batch.addMilestones();
    const query = this.#connection.sql.unsafe(batch.sql);
    this.#running = { query, batch };
    try {
      if (rows) await copyIn(rows, await query.writable());
      else {
        const result: unknown = await query.raw().forEach((row) => void (this.lastRow = row));
        if (result instanceof Readable) await finished(result.resume());
      }
    } catch (error) {
      if (error instanceof SourceError || error instanceof MutastructuraError) throw error;
      throw batch.failure(error, finishedStatements(query), this.setup);
    } finally {
      this.#running = undefined;
      // It must not hit what comes next.
      if (this.#cancelling) await this.#cancelling;
    }
  }
}

function copyIn(rows: Iterable<string>, server: Writable): Promise<void> {
  return pipeline(Readable.from(rows, { highWaterMark: 1 }), server);
}

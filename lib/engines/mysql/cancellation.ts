/**
 * Stops a connection's statement from the control connection. If the kill lands between two
 * statements of a packet, MariaDB drops the rest, and sends neither an error nor a last reply.
 */
import type { Query } from "../query.ts";
import type { Connection } from "./connection.ts";

export class Cancellation {
  #killing: Promise<unknown> | undefined;
  #killed: object | undefined;

  constructor(private readonly control: Query) {}

  /** To be repeated until the request has ended. Without the lock, it hangs up at once. */
  cancel(connection: Connection): void {
    this.#killing ??= this.#stop(connection)
      .catch(() => connection.destroy())
      .finally(() => this.#killing = undefined);
  }

  /** After this, no kill is on its way to hit what is sent next. */
  async settled(): Promise<void> {
    await this.#killing;
  }

  async #stop(connection: Connection): Promise<void> {
    const { id, request } = connection;
    if (request && request === this.#killed && await this.#isIdle(id)) {
      if (connection.request === request) connection.cutShort();
      return;
    }
    await this.control(`KILL QUERY ${id}`);
    this.#killed = connection.request;
  }

  async #isIdle(id: number): Promise<boolean> {
    const rows = await this.control(
      `SELECT 1 FROM information_schema.processlist WHERE id = ${id} AND command = 'Sleep'`,
    );
    return rows.length > 0;
  }
}

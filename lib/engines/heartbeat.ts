/** Shows the server that the runner lives, and notices when a connection has gone silent. */

/** A runner that sends nothing for this long is taken for dead, and so is a connection. */
export const SILENCE_SECONDS = 30;

const BEAT_SECONDS = 5;
const SECOND_OPINION_SECONDS = 10;

export interface Watched {
  /** A round trip on the control connection. It rejects if that, or the lock, is lost. */
  beat(): Promise<void>;
  /** Asks, on a new connection, whether the server is still at work for the control connection. */
  isControlBusy(): Promise<boolean>;
  /** 0 without a session. */
  idleSecondsOfSession(): Promise<number>;
  /** Closes the connections without waiting for them. */
  hangUp(): void;
}

export class Heartbeat implements Disposable {
  readonly #timer = setInterval(() => this.#tick(), BEAT_SECONDS * 1000);
  #answeredAt = Date.now();
  /** Ticks are counted, not seconds, so that a pause of this process is not taken for silence. */
  #ticksUnanswered = 0;
  #ticksIdle = 0;
  #isStopped = false;

  constructor(private readonly watched: Watched) {}

  /** After a pause of this process, the lock may be gone although no connection has said so yet. */
  async confirm(): Promise<void> {
    if (Date.now() - this.#answeredAt > SILENCE_SECONDS * 1000 / 2) await this.#beat();
  }

  [Symbol.dispose](): void {
    this.#isStopped = true;
    clearInterval(this.#timer);
  }

  async #beat(): Promise<void> {
    await this.watched.beat();
    this.#answeredAt = Date.now();
  }

  async #tick(): Promise<void> {
    const ticks = this.#ticksUnanswered++;
    if (ticks > 0) {
      const isDue = ticks * BEAT_SECONDS % SILENCE_SECONDS === 0;
      if (isDue && !await this.#isBusy() && this.#ticksUnanswered > ticks) this.#hangUp();
      return;
    }
    try {
      await this.#beat();
      // While the server answers here, a session is idle for long only if its messages are lost.
      const isIdle = await this.watched.idleSecondsOfSession() >= BEAT_SECONDS;
      this.#ticksIdle = isIdle ? this.#ticksIdle + 1 : 0;
      if (this.#ticksIdle * BEAT_SECONDS >= SILENCE_SECONDS) this.#hangUp();
    } catch {
      // A loss is reported by the connection or the lock itself.
    } finally {
      this.#ticksUnanswered = 0;
    }
  }

  #isBusy(): Promise<boolean> {
    const { promise, resolve } = Promise.withResolvers<boolean>();
    const timer = setTimeout(resolve, SECOND_OPINION_SECONDS * 1000, false);
    this.watched.isControlBusy().then(resolve, () => resolve(false));
    return promise.finally(() => clearTimeout(timer));
  }

  #hangUp(): void {
    if (!this.#isStopped) this.watched.hangUp();
  }
}

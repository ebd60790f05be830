/** Tells what a slow file is at, and whom it waits for. Nothing that fails here fails the run. */
import type { LockWait, RunEvent, RunningStatement } from "../base/events.ts";
import { innermost } from "../base/position.ts";
import { hiddenIn, hide } from "../base/redact.ts";
import type { Session } from "../engines/session.ts";
import type { Statement } from "../sql/dialect.ts";
import { shownLineOf, shownText } from "./shown.ts";

const LOOK_EVERY_MS = 200;
/** What is quicker than this causes no event and no question. */
const PATIENCE_MS = 1000;
/** A server that is slow to answer is asked less often, since the lock needs that connection too. */
const PAUSE = { leastMs: 1000, mostMs: 30_000, perAnswerTime: 20 };
const SHOWN_LENGTH = 200;
/** A password may be given away by what follows it. */
const SEARCHED_LENGTH = 8192;

/** A stretch of time at one statement, or between two. */
interface Stay {
  readonly first: Statement | undefined;
  readonly since: number;
  nextQuestionAt: number;
  wait?: LockWait;
}

export class Watch implements Disposable {
  readonly #timer = setInterval(() => this.#look(), LOOK_EVERY_MS);
  #file: { name: string; startedAt: number } | undefined;
  #stay: Stay | undefined;
  #isAsking = false;

  constructor(
    private readonly session: Pick<Session, "running" | "findWait">,
    private readonly emit: (event: RunEvent) => void,
  ) {}

  /** Takes each event of the run. */
  see(event: RunEvent): void {
    switch (event.type) {
      case "started":
        // Files that share a transaction are silent until it commits, and so share the patience.
        this.#file = { name: event.name, startedAt: this.#file?.startedAt ?? performance.now() };
        this.#stay = undefined;
        break;
      case "progress":
        this.#stay = undefined;
        break;
      case "completed":
      case "waiting":
        this.#file = undefined;
    }
  }

  [Symbol.dispose](): void {
    clearInterval(this.#timer);
  }

  #look(): void {
    if (!this.#file) return;
    const now = performance.now();
    const { running } = this.session;
    if (!this.#stay || this.#stay.first !== running[0]) {
      this.#stay = { first: running[0], since: now, nextQuestionAt: now + PATIENCE_MS };
    }
    const { since, nextQuestionAt, wait } = this.#stay;
    if (now >= nextQuestionAt && !this.#isAsking) this.#ask(this.#stay);
    if (now - this.#file.startedAt < PATIENCE_MS) return;
    try {
      this.emit({
        type: "running",
        name: this.#file.name,
        ...running.length > 0 && { statement: describe(running) },
        milliseconds: Math.round(now - since),
        ...wait && { wait },
      });
    } catch {
      // Thrown from a timer, a listener's error would end the process in the middle of a file.
    }
  }

  async #ask(stay: Stay): Promise<void> {
    const askedAt = performance.now();
    this.#isAsking = true;
    stay.wait = await this.session.findWait().then(fitToShow, () => undefined);
    this.#isAsking = false;
    const now = performance.now();
    const pause = (now - askedAt) * PAUSE.perAnswerTime;
    stay.nextQuestionAt = now + Math.min(Math.max(pause, PAUSE.leastMs), PAUSE.mostMs);
  }
}

function describe(running: readonly Statement[]): RunningStatement {
  const [first] = running;
  const file = innermost(first)?.file;
  const last = file
    ? running.map(innermost).findLast((place) => place?.file === file)
    : running.at(-1);
  return {
    ...shownLineOf(first),
    sql: startOf(first.variables ? shownText(first) : first.text),
    ...running.length > 1 && { throughLine: last?.line },
  };
}

function fitToShow(wait: LockWait | undefined): LockWait | undefined {
  const blockers = wait?.blockers.map((blocker) =>
    blocker.sql ? { ...blocker, sql: startOf(blocker.sql) } : blocker
  );
  return wait && blockers && { ...wait, blockers };
}

/** Passwords go first, since a cut may part one from the word that gives it away. */
function startOf(sql: string): string {
  const searched = sql.slice(0, SEARCHED_LENGTH);
  const safe = hide(searched, hiddenIn(searched));
  const isCut = safe.length > SHOWN_LENGTH || sql.length > SEARCHED_LENGTH;
  return safe.slice(0, SHOWN_LENGTH).replace(/\s+/g, " ").trim().toWellFormed() +
    (isCut ? "…" : "");
}

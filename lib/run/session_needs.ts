/** Behind a pooler: finds the first thing that needs a session, and refuses it unless there is one. */
import { FileError } from "../base/errors.ts";
import { lineOf } from "../base/position.ts";
import type { Pooler } from "../engines/database.ts";
import type { Statement } from "../sql/dialect.ts";
import { titleOf } from "../sql/tokens.ts";
import type { Job } from "./job.ts";
import { leavesState, type StepEvent } from "./steps.ts";

export class SessionNeeds {
  #need: { job: Job; statement: Statement; reason: string } | undefined;
  /** The first statement of the file that may leave connection state. */
  #setter: Statement | undefined;
  /** That statement, once the transaction that it is in has ended. */
  #carried: Statement | undefined;

  constructor(private readonly pooler: Pooler) {}

  readonly see = (job: Job, event: StepEvent): void => {
    if (this.#need) return;
    if (event.kind === "run") return this.#seeStatement(job, event.statement);
    if (event.kind !== "close" && event.kind !== "finish") return;
    if (event.step?.ending) this.#seeStatement(job, event.step.ending);
    if (event.kind === "finish") this.#setter = undefined;
    this.#carried = this.#setter;
  };

  async refuseUnlessMet(): Promise<void> {
    if (!this.#need || await this.pooler.keepsSessions()) return;
    const { job, statement, reason } = this.#need;
    const subject = statement.restores ? "What is left of it" : titleOf(statement);
    throw new FileError(
      `${job.name} needs a session, and the pooler does not keep one: ` +
        `${subject} at ${lineOf(statement)} ${reason}.`,
      {
        ...job.script?.place(statement),
        state: "Nothing was run.",
        hint: "Use the server's direct address, or a pool with pool_mode = session. " +
          "--target runs the files before this one.",
      },
    );
  }

  #seeStatement(job: Job, statement: Statement): void {
    const dialect = job.script?.source.dialect;
    if (statement.isPause || !dialect) return;
    const reason = this.pooler.whyNeedsSession(statement);
    if (reason) this.#need ??= { job, statement, reason };
    else if (this.#carried) {
      const reason = "may leave connection state for a later transaction of the file";
      this.#need ??= { job, statement: this.#carried, reason };
    } else if (statement.restores) return;
    else if (statement.effect.runs === undefined || leavesState(statement, dialect)) {
      this.#setter ??= statement;
    }
  }
}

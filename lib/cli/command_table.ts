/** The list of commands, and of all their flags. */
import { type Commands, flagsOf } from "./command.ts";
import { ADOPT } from "./commands/adopt.ts";
import { BASELINE } from "./commands/baseline.ts";
import { CLEAN } from "./commands/clean.ts";
import { COMPLETIONS } from "./commands/completions.ts";
import { DRIFT } from "./commands/drift.ts";
import { INIT } from "./commands/init.ts";
import { MIGRATE } from "./commands/migrate.ts";
import { NEW } from "./commands/new.ts";
import { REDO } from "./commands/redo.ts";
import { REPAIR } from "./commands/repair.ts";
import { RESET } from "./commands/reset.ts";
import { ROLLBACK } from "./commands/rollback.ts";
import { SNAPSHOT } from "./commands/snapshot.ts";
import { STATUS } from "./commands/status.ts";
import { VALIDATE } from "./commands/validate.ts";
import { VERIFY } from "./commands/verify.ts";
import type { Flag } from "./flags.ts";

/** In the order of the help. */
export const COMMANDS: Commands = {
  init: INIT,
  new: NEW,
  migrate: MIGRATE,
  status: STATUS,
  rollback: ROLLBACK,
  redo: REDO,
  reset: RESET,
  validate: VALIDATE,
  repair: REPAIR,
  baseline: BASELINE,
  adopt: ADOPT,
  snapshot: SNAPSHOT,
  drift: DRIFT,
  verify: VERIFY,
  clean: CLEAN,
  completions: COMPLETIONS,
};

export const FLAGS: Readonly<Record<string, Flag>> = flagsOf(COMMANDS);

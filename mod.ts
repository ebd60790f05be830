/**
 * Applies a folder of plain SQL migrations to SQLite, PostgreSQL or MySQL/MariaDB.
 *
 * Each function is the command of the same name. It returns what the command prints with `--json`,
 * throws a {@linkcode MutastructuraError}, and reports to `onEvent`. None prints or exits.
 *
 * ```ts
 * import { migrate } from "@mutastructura/mutastructura";
 *
 * const { applied } = await migrate({ connection: ":memory:", migrations: "examples/library" });
 * console.log(applied.length, applied[0].name); // → 4 001_catalogue.sql
 * ```
 *
 * @module
 */
export { adopt, type AdoptOptions, type AdoptResult } from "./lib/commands/adopt.ts";
export { baseline, type BaselineOptions, type BaselineResult } from "./lib/commands/baseline.ts";
export { clean, type CleanOptions, type CleanResult } from "./lib/commands/clean.ts";
export { drift, type DriftOptions, type DriftResult } from "./lib/commands/drift.ts";
export { init, type InitOptions, type InitResult } from "./lib/commands/init.ts";
export { migrate, type MigrateOptions, type MigrateResult } from "./lib/commands/migrate.ts";
export { newMigration, type NewOptions, type NewResult } from "./lib/commands/new.ts";
export { redo, type RedoOptions, type RedoResult } from "./lib/commands/redo.ts";
export {
  type Repair,
  repair,
  type RepairOptions,
  type RepairResult,
} from "./lib/commands/repair.ts";
export { reset, type ResetOptions, type ResetResult } from "./lib/commands/reset.ts";
export { rollback, type RollbackOptions, type RollbackResult } from "./lib/commands/rollback.ts";
export { snapshot, type SnapshotOptions, type SnapshotResult } from "./lib/commands/snapshot.ts";
export { type MigrationStatus, status, type StatusResult } from "./lib/commands/status.ts";
export { validate, type ValidateResult } from "./lib/commands/validate.ts";
export {
  verify,
  type VerifyFinding,
  type VerifyOptions,
  type VerifyResult,
} from "./lib/commands/verify.ts";

export {
  DatabaseError,
  FileError,
  FindingsError,
  InterruptedError,
  MigrationError,
  MutastructuraError,
  UsageError,
} from "./lib/base/errors.ts";

export type {
  ChangeOptions,
  DatabaseOptions,
  FolderOptions,
  ProjectOptions,
  RunOptions,
} from "./lib/project/options.ts";
export type { NewerOptions } from "./lib/project/newer.ts";
export type { Confirm } from "./lib/project/protection.ts";
export type { Planned } from "./lib/run/run.ts";
export type { PlannedStep } from "./lib/run/preflight.ts";
export type { ScratchOptions } from "./lib/scratch/scratch.ts";
export type { ErrorDetails, Excerpt, Finding, Location } from "./lib/base/errors.ts";
export type { Position } from "./lib/base/position.ts";
export type {
  Blocker,
  Completed,
  Direction,
  Lines,
  LockWait,
  RunEvent,
  RunningStatement,
} from "./lib/base/events.ts";
export type { MigrationKind } from "./lib/history/ledger.ts";
export type { MigrationState } from "./lib/history/entry.ts";
export type { Difference } from "./lib/schema/objects.ts";
export type { StepKind } from "./lib/run/steps.ts";

/** Why a connection starts its transactions read-only, and what the user can do about it. */
import { DatabaseError } from "../../base/errors.ts";

export const READ_ONLY_TRANSACTION = "25006";

/** Only a `default` of the server, the database or the role is lifted for the ledger. */
export type ReadOnlyCause = "standby" | "connection" | "default";

/** An expression for the cause, which is NULL if there is none. */
export const READ_ONLY_CAUSE = `
  CASE WHEN pg_catalog.pg_is_in_recovery() THEN 'standby'
       WHEN pg_catalog.current_setting('default_transaction_read_only') = 'on' THEN (
         SELECT CASE WHEN source IN ('client', 'session') THEN 'connection' ELSE 'default' END
         FROM pg_catalog.pg_show_all_settings() WHERE name = 'default_transaction_read_only') END`;

export const READ_ONLY_HINTS: Readonly<Record<ReadOnlyCause, string>> = {
  standby: "This server is a standby. Connect to the primary: " +
    "among several hosts, target_session_attrs=primary finds it.",
  connection: "The connection itself asks for default_transaction_read_only. " +
    "To write, take that out of the connection string or PGOPTIONS.",
  default: "default_transaction_read_only is on for this database or user. To write all the " +
    "same, start the file with `SET default_transaction_read_only = off;`, and run without --atomic.",
};

/** Its locks are its own, so a runner there would exclude nobody. */
export function standbyRefusal(label: string): DatabaseError {
  return new DatabaseError(`${label} is a standby, which cannot be written to.`, {
    state: "Nothing was changed.",
    hint: "Connect to the primary. `status`, `validate`, `snapshot` and dry runs work here too.",
  });
}

/** For our own writes, which no `default` hinders. */
export function explainReadOnly(error: unknown, cause: ReadOnlyCause | null): never {
  if (
    cause && error instanceof DatabaseError && error.details.engineCode === READ_ONLY_TRANSACTION
  ) {
    error.details.hint = READ_ONLY_HINTS[cause];
  }
  throw error;
}

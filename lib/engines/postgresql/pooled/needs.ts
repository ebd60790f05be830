/** The statements that cannot do their work within a transaction on a shared server connection. */
import type { Statement } from "../../../sql/dialect.ts";
import { outline } from "../../../sql/tokens.ts";
import type { ReadOnlyCause } from "../read_only.ts";

const LATER_TRANSACTIONS =
  /\bdefault_transaction_(isolation|deferrable|read_only\W+(on|t|y|1))|\bSESSION\s+CHARACTERISTICS\b/i;
/** The server fixes it when any client first uses a temporary table, for as long as it runs. */
const SETS_TEMP_BUFFERS = /(^SET\s+(SESSION\s+|LOCAL\s+)?"?|\bset_config\s*\(\s*')temp_buffers\b/i;

/** A resume replays a finished step's `BEGIN` and `COMMIT` for the settings between them. */
export function onlyFramesState({ replayed, restores, keyword }: Statement): boolean {
  if (restores) return restores.length === 0;
  return replayed === true && /^(BEGIN|START|COMMIT|END|ROLLBACK|ABORT)$/.test(keyword);
}

export function whyNeedsSession(
  statement: Statement,
  readOnly: ReadOnlyCause | null,
): string | undefined {
  const { keyword, text, restores, effect: { role, reason, chains, isTransactional } } = statement;
  if (onlyFramesState(statement)) return undefined;
  if (restores) return "needs the connection state of a finished step";
  if (statement.replayed) return "is finished, but the rest of the file depends on it";
  if ((role === "alone" && !isTransactional) || role === "setting") {
    return reason ?? "cannot run in a transaction";
  }
  if (readOnly === "default") return "meets a read-only default, which only a session can lift";
  if (chains) return "chains one transaction to the next";
  if (keyword === "LOAD") return "loads a library for as long as the connection lasts";
  if (keyword === "PREPARE" && role === "rollback") {
    return "would keep the lock in a prepared transaction";
  }
  if (keyword === "DEALLOCATE" && / ALL$/.test(outline(statement))) {
    return "would remove the prepared statements of other clients";
  }
  if (/^(SET|SELECT|DO)$/.test(keyword) && SETS_TEMP_BUFFERS.test(text)) {
    return "sets temp_buffers, which only a new connection can";
  }
  if (role === "state" && LATER_TRANSACTIONS.test(text)) {
    return "sets the mode of later transactions";
  }
}

/** The server counts what a connection runs, inside routines and dynamic SQL too. */
import type { Query } from "../query.ts";
import type { FailureFacts } from "../session.ts";
import { showAll } from "./row_limit.ts";

/** MySQL lacks this count, and takes a temporary table for any other. */
export const TEMPORARY_CREATIONS = "Com_create_temporary_table";

/** By status variable. Those at zero may be left out. */
export type Activity = ReadonlyMap<string, number>;

const WRITES_NOTHING = new RegExp(
  "^Com_(select|do|show_\\w+|set_option|change_db|call_procedure|compound_sql|\\w+_sql|stmt_\\w+|" +
    "execute_immediate|(re)?signal|get_diagnostics|begin|commit|rollback\\w*|\\w*savepoint|" +
    "\\w+_temporary_table|(un)?lock_tables|admin_commands)$",
);
/** Duplicates, keys, constraints and columns that do not fit. No mere query gives these. */
const ERRORS_OF_DDL =
  /^(1005|1050|106[0-3]|106[78]|107[12]|1091|1118|1138|1205|1215|1317|1265|1452|1553|18[23]\d|3819|4025)\b/;
const WRITES_ROWS = /^Com_(insert|update|delete|replace|load)(_select|_multi)?$/;

export async function readActivity(query: Query): Promise<Activity> {
  const rows = await showAll(
    query,
    `SHOW SESSION STATUS WHERE Variable_name = '${TEMPORARY_CREATIONS}' OR (Value > 0 AND Variable_name
       RLIKE '^(Com_|Handler_(write|update|delete|rollback)$)')`,
  );
  return new Map(rows.map(({ Variable_name, Value }) => [Variable_name ?? "", Number(Value)]));
}

export function activitySince(before: Activity, now: Activity): Activity {
  const changes = [...now].map(([name, count]) => [name, count - (before.get(name) ?? 0)] as const);
  return new Map(changes.filter(([, count]) => count > 0));
}

/** The counts as they are after these statements of ours, which each change one row. */
export function afterOurs(before: Activity, statements: readonly string[]): Activity {
  const counts = new Map(before);
  for (const sql of statements) {
    const [verb = ""] = /^(insert|update|delete)/.exec(sql.toLowerCase()) ?? [];
    for (const name of verb ? [`Com_${verb}`, `Handler_${verb.replace("insert", "write")}`] : []) {
      counts.set(name, (counts.get(name) ?? 0) + 1);
    }
  }
  return counts;
}

export function ranRowChanges(activity: Activity): boolean {
  return activity.keys().some((name) => WRITES_ROWS.test(name));
}

/** What a statement that failed outside a transaction has left, given all that it ran. */
export function leftBy(failed: Activity, engineCode = ""): FailureFacts["left"] {
  const names = [...failed.keys()];
  const wroteRows = names.some((name) => /^Handler_(write|update|delete)$/.test(name));
  const others = names.filter((name) =>
    name.startsWith("Com_") && !WRITES_NOTHING.test(name) && !WRITES_ROWS.test(name)
  );
  if (!wroteRows && others.length === 0) return "nothing";
  // Routines often wrap one guarded `ALTER`, and the error shows that this is what failed.
  const isLoneDdl = others.length === 1 && failed.get(others[0]) === 1 &&
    !ranRowChanges(failed) && ERRORS_OF_DDL.test(engineCode);
  const isRoutine = failed.has("Com_call_procedure") || failed.has("Com_compound_sql");
  if (isRoutine && !isLoneDdl) return "something";
  // It was one statement. Of DDL, running it again is no harm; rows stay where nothing rolled back.
  if (others.length > 0) return undefined;
  return failed.has("Handler_rollback") ? "nothing" : "something";
}

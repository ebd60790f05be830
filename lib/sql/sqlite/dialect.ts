import { SourceError } from "../../base/errors.ts";
import type { Dialect, Effect, Lexed, StateChange } from "../dialect.ts";
import {
  nameAfter,
  nameAt,
  outline,
  regionsOf,
  temporary,
  temporaryCreatedBy,
  unquote,
} from "../tokens.ts";
import { LOAD_BY_FLAG, sqliteRules } from "./rules.ts";

const ROWS: Effect = { role: "work", runs: "triggers", isTransactional: true };
const WORK: Effect = { role: "work", runs: "nothing" };
const DEFINITION: Effect = { ...WORK, isTransactional: true };
const STATE: Effect = { role: "state", runs: "nothing" };
const NO_CHANGE: Effect = { ...STATE, readOnly: true };
const ALONE: Effect = { role: "alone", runs: "nothing", reason: "cannot run in a transaction" };
const SETTING: Effect = { ...ALONE, role: "setting", reason: "has no effect in a transaction" };
const NEW_ROWID: StateChange = {
  kind: "counter",
  names: ["last_insert_rowid"],
  replayable: false,
  incidental: true,
};
const SETTINGS: StateChange = { kind: "setting", names: [], replayable: true, dependents: "all" };

/** A value given to these waits for the next `VACUUM`, and cannot be read back until then. */
export const PRAGMAS_FOR_NEW_FILES = /^(page_size|auto_vacuum)$/;
const PRAGMAS_ALONE = /^(journal_mode|wal_checkpoint|page_size|auto_vacuum)$/;
const PRAGMAS_OUTSIDE_TRANSACTIONS =
  /^(foreign_keys|synchronous|temp_store|locking_mode|case_sensitive_like)$/;
const PRAGMAS_THAT_WRITE =
  /^(\w+_version|application_id|default_cache_size|optimize|incremental_vacuum)$/;
/** These only read, or last no longer than the transaction. */
const PRAGMAS_WITHOUT_STATE = /^(\w+_(check|checkpoint|info|xinfo|list)|defer_foreign_keys)$/;
const LOADS = /\bload_extension\s*\(/i;
const OFF = /^(0+|off|no|false)$/;

export interface Pragma {
  readonly name: string;
  readonly value?: string;
}

export function pragmaOf({ keyword, tokens }: Lexed): Pragma | undefined {
  if (keyword !== "PRAGMA") return undefined;
  const name = nameAt(tokens, 1);
  const value = tokens[name.length * 2 + 1];
  return { name: name[name.length - 1], value: value && unquote(value).toLowerCase() };
}

/** Whether it asks for foreign keys to be on, or off. Nothing for any other statement. */
export function foreignKeysAskedBy(statement: Lexed): boolean | undefined {
  const { name, value } = pragmaOf(statement) ?? {};
  return name === "foreign_keys" && value !== undefined ? !OFF.test(value) : undefined;
}

function setsState({ name, value }: Pragma): boolean {
  return value !== undefined && !PRAGMAS_THAT_WRITE.test(name) && !PRAGMAS_WITHOUT_STATE.test(name);
}

/** A file could otherwise run any program's code. A connection would refuse it too, but later. */
function refuseLoading(statement: Lexed): void {
  if (!LOADS.test(statement.text)) return;
  const regions = regionsOf(statement.text, sqliteRules, sqliteRules.defaultQuoting);
  if (!regions.some(({ opening, text }) => !opening && LOADS.test(text))) return;
  throw new SourceError("A file may not load an extension.", statement, LOAD_BY_FLAG);
}

function effects(): (statement: Lexed) => Effect {
  let foreignKeys = false;
  let defersKeys = false;
  let inOwnTransaction = false;
  /** Outside a transaction, a savepoint begins one, and releasing that savepoint commits it. */
  let outermost: { name: string; depth: number } | undefined;

  function savepointEffect({ keyword, tokens }: Lexed): Effect {
    const [name] = nameAt(tokens, tokens.length - 1);
    if (!inOwnTransaction && keyword === "SAVEPOINT") {
      inOwnTransaction = true;
      outermost = { name, depth: 1 };
      return { role: "begin", runs: "nothing", reason: "begins a transaction" };
    }
    if (outermost?.name !== name) return WORK;
    outermost.depth += keyword === "SAVEPOINT" ? 1 : -1;
    return outermost.depth > 0 ? WORK : ending("commit");
  }

  function ending(role: "commit" | "rollback"): Effect {
    inOwnTransaction = false;
    outermost = undefined;
    return { role, runs: "nothing" };
  }

  function pragmaEffect({ name, value }: Pragma): Effect {
    if (PRAGMAS_THAT_WRITE.test(name)) return WORK;
    if (name === "wal_checkpoint") return ALONE;
    if (value === undefined) return STATE;
    if (PRAGMAS_ALONE.test(name)) return ALONE;
    if (name === "defer_foreign_keys") {
      // Turning it off forgets the violations so far, so our transaction must have ended by then.
      const wouldForget = defersKeys && OFF.test(value) && !inOwnTransaction;
      defersKeys = foreignKeys && !OFF.test(value);
      return wouldForget ? { ...SETTING, reason: ALONE.reason } : OFF.test(value) ? STATE : WORK;
    }
    if (name === "foreign_keys" && !inOwnTransaction) {
      const before = foreignKeys;
      foreignKeys = !OFF.test(value);
      // A rebuild's `foreign_keys = OFF` changes nothing by default, so it need not end a step.
      return foreignKeys === before ? NO_CHANGE : { ...SETTING, idleInTransaction: true };
    }
    return PRAGMAS_OUTSIDE_TRANSACTIONS.test(name) ? SETTING : STATE;
  }

  return (statement) => {
    refuseLoading(statement);
    switch (statement.keyword) {
      case "BEGIN":
        inOwnTransaction = true;
        return { role: "begin", runs: "nothing" };
      case "COMMIT":
      case "END":
        return ending("commit");
      case "SAVEPOINT":
      case "RELEASE":
        return savepointEffect(statement);
      case "ROLLBACK":
        if (/ TO /.test(outline(statement))) return WORK;
        if (!inOwnTransaction) {
          throw new SourceError(
            "This ROLLBACK has no BEGIN.",
            statement,
            "Add one, or remove this.",
          );
        }
        return ending("rollback");
      case "VACUUM":
        return ALONE;
      case "ATTACH":
        return STATE;
      case "DETACH":
        return { ...SETTING, reason: ALONE.reason };
      case "PRAGMA":
        return pragmaEffect(pragmaOf(statement) as Pragma);
      case "CREATE":
        return /^CREATE (\w+ )?TABLE .*\bAS (SELECT|WITH|VALUES) /.test(outline(statement))
          ? ROWS
          : DEFINITION;
      case "ALTER":
        return DEFINITION;
      default:
        return ROWS;
    }
  };
}

function stateChange(statement: Lexed): StateChange | undefined {
  const { keyword } = statement;
  if (keyword === "INSERT" || keyword === "REPLACE") return NEW_ROWID;
  if (keyword === "ATTACH" || keyword === "DETACH") return SETTINGS;
  const pragma = pragmaOf(statement);
  if (pragma && !setsState(pragma)) return undefined;
  if (pragma) return { ...SETTINGS, unobservable: PRAGMAS_FOR_NEW_FILES.test(pragma.name) };
  if (keyword !== "CREATE") return undefined;
  const creation = /^CREATE (?:VIRTUAL |UNIQUE )?(\w+) (?:IF NOT EXISTS )?/;
  const [schema, name] = nameAfter(statement, creation) ?? [];
  const [, object] = creation.exec(outline(statement)) ?? [];
  return temporaryCreatedBy(statement) ??
    (schema === "temp" && name ? temporary(object, name) : undefined);
}

export const sqliteDialect: Dialect = {
  ...sqliteRules,
  engine: "sqlite3",
  takesRawBytes: false,
  // The engine runs in this process too.
  copiesInMemory: 5,
  effects,
  quotingAfter: () => undefined,
  declaredEncoding: () => undefined,
  stateChange,
  standIn: (kind, name) =>
    ({
      "temporary table": `CREATE TEMP TABLE ${name} (n)`,
      "temporary view": `CREATE TEMP VIEW ${name} AS SELECT 1`,
    })[kind],
  reachesOutside: (statement) => /^(ATTACH|VACUUM (\S+ )?INTO)\b/.exec(outline(statement))?.[0],
};

import type { Dialect, Effect, Lexed, Quoting, StateChange } from "../dialect.ts";
import { nameAfter, nameAt, outline, temporary, temporaryCreatedBy, unquote } from "../tokens.ts";
import { postgresqlRules } from "./rules.ts";

const ANYTHING: Effect = { role: "work" };
const PROCEDURE: Effect = { role: "work", isProcedure: true };
const ROWS: Effect = { role: "work", runs: "triggers", isTransactional: true };
const WORK: Effect = { role: "work", runs: "nothing" };
const STATE: Effect = { role: "state", runs: "nothing" };
const ALONE: Effect = { role: "alone", runs: "nothing", reason: "cannot run in a transaction" };

const ROW_CHANGE = /^(INSERT|UPDATE|DELETE|MERGE|COPY|TRUNCATE)$/;
/** These define things, and run no query. */
const DEFINITION =
  /^(CREATE (?!EXTENSION|((\w+ ){0,3}TABLE|MATERIALIZED VIEW) .*\bAS (?!IDENTITY|\( (?!SELECT|WITH)))|ALTER (?!EXTENSION)|(DROP|COMMENT|GRANT|REVOKE|ANALYZE|LOCK|SAVEPOINT|RELEASE|PREPARE|DEALLOCATE|CLOSE)\b)/;

/** An extension's option, which has a dot in its name, may ask for transactions of its own. */
const TRANSACTIONAL = new RegExp(
  String.raw`^(?!.*(CONCURRENTLY|\b(WITH|SET) \( ([^()]* )?\w+ \. \w+ [=,)]))` +
    "(SELECT|WITH|COMMENT|GRANT|REVOKE|(CREATE|ALTER|DROP)( OR REPLACE)?" +
    "( UNIQUE| UNLOGGED| MATERIALIZED| CONSTRAINT| DEFAULT| FOREIGN)? (TABLE|INDEX|VIEW|TYPE|DOMAIN|" +
    "SEQUENCE|SCHEMA|FUNCTION|PROCEDURE|AGGREGATE|OPERATOR|CAST|COLLATION|TRIGGER|RULE|POLICY|" +
    "STATISTICS|PUBLICATION|EXTENSION|ROLE|USER|PRIVILEGES)) ",
);
const TRANSACTION_DEFAULTS = /default_transaction_|SESSION\s+CHARACTERISTICS/i;

/** The statements that the server refuses in a transaction block, as patterns over the outline. */
const OUTSIDE_TRANSACTIONS = new RegExp(
  [
    "(CREATE (UNIQUE )?|DROP )INDEX CONCURRENTLY\\b",
    "REINDEX (.* )?(CONCURRENTLY|SCHEMA|DATABASE|SYSTEM)\\b",
    "CLUSTER( VERBOSE| \\(.*\\))?$",
    "VACUUM\\b",
    "(CREATE|DROP) (DATABASE|TABLESPACE|SUBSCRIPTION)\\b",
    "ALTER DATABASE \\S+ (SET |WITH )?TABLESPACE\\b",
    "ALTER SYSTEM\\b",
    "ALTER SUBSCRIPTION \\S+ (REFRESH|(SET|ADD|DROP) PUBLICATION)\\b",
    "ALTER SUBSCRIPTION \\S+ SET \\(.* (FAILOVER|TWO_PHASE)\\b",
    "ALTER TABLE .* DETACH PARTITION .* CONCURRENTLY$",
    "(COMMIT|ROLLBACK) PREPARED\\b",
  ].map((pattern) => `^${pattern}`).join("|"),
);
const QUOTING = "standard_conforming_strings";
const SET_CONFIG = /^SELECT (PG_CATALOG \. )?SET_CONFIG \( \? , \? , FALSE \)$/;

function effectOf(statement: Lexed): Effect {
  if (ROW_CHANGE.test(statement.keyword)) return ROWS;
  const text = outline(statement);
  if (OUTSIDE_TRANSACTIONS.test(text)) return ALONE;
  const chains = / AND CHAIN$/.test(text);
  switch (statement.keyword) {
    case "BEGIN":
    case "START":
      return { ...WORK, role: "begin", readOnly: / READ ONLY\b(?!.* READ WRITE)/.test(text) };
    case "COMMIT":
    case "END":
      return { ...WORK, role: "commit", chains };
    case "ROLLBACK":
    case "ABORT":
      return / TO /.test(text) ? WORK : { ...WORK, role: "rollback", chains };
    case "PREPARE":
      return text === "PREPARE TRANSACTION ?" ? { ...WORK, role: "rollback" } : WORK;
    case "DISCARD":
      return text === "DISCARD ALL" ? { ...ALONE, role: "setting" } : STATE;
    case "SET":
    case "RESET": {
      const effect = /^SET (LOCAL|TRANSACTION|CONSTRAINTS) /.test(text) ? WORK : STATE;
      return { ...effect, allowsWrites: / READ WRITE\b| TRANSACTION_READ_ONLY\b/.test(text) };
    }
    case "DO":
    case "CALL":
      return PROCEDURE;
  }
  if (SET_CONFIG.test(text)) return STATE;
  const effect = DEFINITION.test(text) ? WORK : ANYTHING;
  return TRANSACTIONAL.test(text) ? { ...effect, isTransactional: true } : effect;
}

/** Settings are transactional, so once a file has changed its quoting, any transaction's end may. */
function effects(): (statement: Lexed) => Effect {
  let changedQuoting = false;
  let changedDefaults = false;
  return (statement) => {
    // The transaction that a statement then gets may not be one in which a record can be written.
    changedDefaults ||= /^(SET|SELECT)$/.test(statement.keyword) &&
      TRANSACTION_DEFAULTS.test(statement.text);
    const usual = effectOf(statement);
    const effect = changedDefaults ? { ...usual, isTransactional: false } : usual;
    // Every dump starts by turning it on, as it already is.
    changedQuoting ||= mentionsQuoting(statement) && valueSet(statement, QUOTING) !== "on";
    const revertsQuoting = changedQuoting &&
      /^(COMMIT|END|ROLLBACK|ABORT)$/.test(statement.keyword);
    return revertsQuoting ? { ...effect, revertsQuoting } : effect;
  };
}

function mentionsQuoting({ keyword, text }: Lexed): boolean {
  return keyword !== "INSERT" && text.toLowerCase().includes(QUOTING);
}

/** The value that a plain `SET` gives to `setting`. */
function valueSet(statement: Lexed, setting: string): string | undefined {
  if (statement.keyword !== "SET") return undefined;
  const words = statement.tokens.map((token) => unquote(token).toLowerCase()).join(" ");
  return new RegExp(`^set (?:session )?${setting} (?:= |to )?(\\S+)$`).exec(words)?.[1];
}

function quotingAfter(
  statement: Lexed,
  initial: Quoting,
): { quoting: Quoting; certain: boolean } | undefined {
  const { keyword } = statement;
  const resetsAll = /^(RESET|DISCARD)$/.test(keyword) && / ALL$/.test(outline(statement));
  if (!resetsAll && !mentionsQuoting(statement)) return undefined;
  const value = valueSet(statement, QUOTING) ?? "default";
  if (value === "default") return { quoting: initial, certain: false };
  return { quoting: { ...initial, backslashes: /^(off?|f|n|0)/.test(value) }, certain: true };
}

const SETTING: StateChange = { kind: "setting", names: [], replayable: true, dependents: "all" };
const SET_NAME = /^(?:RE)?SET\s+(?:SESSION\s+(?!AUTH))?"?([\w.]+)|\bset_config\s*\(\s*'([^']+)'/i;
/** In a block's body, or in a string there. */
const INNER_SETTING =
  /\bset_config\s*\(\s*'([^']+)'[^;]{0,500}\bfalse\s*\)|(?:[;'$]|\b(?:BEGIN|THEN|ELSE|LOOP))\s*SET\s+(?!LOCAL|CONSTRAINTS|TRANSACTION)(?:SESSION\s+)?([\w.]+)/i;
const INNER_TEMPORARY = /\bTEMP(?:ORARY)?\s+TABLE\s+(?:IF\s+NOT\s+EXISTS\s+)?"?(\w+)/i;

function stateChange(statement: Lexed): StateChange | undefined {
  const { keyword, tokens, text } = statement;
  const { role, runs } = effectOf(statement);
  if (runs === "triggers") return undefined;
  if (role === "state" || role === "setting") {
    return { ...SETTING, names: nameIn(SET_NAME.exec(text)) };
  }
  if (keyword === "LOAD") return { ...SETTING, unobservable: true };
  // It does not run again: the session only checks that its index is valid.
  if (role === "alone" && /^CREATE (UNIQUE )?INDEX CONCURRENTLY (?!ON )/.test(outline(statement))) {
    return { kind: "index", names: [], replayable: true, incidental: true, unobservable: true };
  }
  // Replayed with the settings, so that one which was rolled back is rolled back again.
  if (role === "begin" || role === "commit" || role === "rollback") {
    return { kind: "transaction", names: [], replayable: true, incidental: true };
  }
  if (keyword === "PREPARE" || keyword === "DECLARE") {
    const kind = keyword === "PREPARE" ? "prepared statement" : "cursor";
    return { kind, names: nameAt(tokens, 1), replayable: false };
  }
  const [name] = nameAfter(statement, INTO_TEMPORARY)?.slice(-1) ??
    (keyword === "DO" ? nameIn(INNER_TEMPORARY.exec(text)) : []);
  const created = temporaryCreatedBy(statement) ?? (name ? temporary("TABLE", name) : undefined);
  if (created) return /\bON\s+COMMIT\s+DROP\b/i.test(text) ? undefined : created;
  const names = runs === undefined ? nameIn(INNER_SETTING.exec(text)) : [];
  return names.length > 0 ? { ...SETTING, names, replayable: false } : undefined;
}

const INTO_TEMPORARY = /^(SELECT|WITH) .* INTO TEMP(ORARY)? (TABLE )?|^CREATE .*?\bPG_TEMP \. /;

function nameIn(match: RegExpExecArray | null): string[] {
  return match?.slice(1).filter(Boolean).map((name) => name.toLowerCase()) ?? [];
}

const OUTSIDE_DATABASE =
  /^((CREATE|ALTER|DROP) (DATABASE|TABLESPACE|SUBSCRIPTION)|ALTER SYSTEM|COPY(?= .* (TO \?|PROGRAM \?)))/;

export const postgresqlDialect: Dialect = {
  ...postgresqlRules,
  engine: "postgresql",
  takesRawBytes: false,
  copiesInMemory: 2,
  effects,
  quotingAfter,
  declaredEncoding: (statement) => valueSet(statement, "(?:client_encoding|names)"),
  stateChange,
  standIn: (kind, name) =>
    ({
      "temporary table": `CREATE TEMP TABLE ${name} ()`,
      "temporary view": `CREATE TEMP VIEW ${name} AS SELECT`,
      "prepared statement": `PREPARE ${name} AS SELECT`,
      "cursor": `DECLARE ${name} CURSOR WITH HOLD FOR SELECT`,
    })[kind],
  reachesOutside: (statement) => OUTSIDE_DATABASE.exec(outline(statement))?.[0],
};

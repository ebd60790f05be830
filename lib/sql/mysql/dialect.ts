import type { Dialect, Effect, Lexed, Quoting, StateChange } from "../dialect.ts";
import { MAX_TOKENS } from "../lexer.ts";
import {
  isQuoted,
  nameAt,
  outline,
  splitAtCommas,
  temporaryCreatedBy,
  unquote,
} from "../tokens.ts";
import { mysqlRules } from "./rules.ts";

const ROWS: Effect = { role: "work", runs: "triggers" };
const WORK: Effect = { role: "work" };
const READ: Effect = { role: "work", runs: "nothing", readOnly: true };
const STATE: Effect = { role: "state", runs: "nothing" };
const COMMITS: Effect = { role: "alone", reason: "commits implicitly", commitsFirst: true };
const DEFINITION: Effect = { ...COMMITS, runs: "nothing" };
const UNKNOWN: Effect = { role: "work", reason: "may commit unseen", mayCommit: true };
const PROCEDURE: Effect = { ...UNKNOWN, role: "alone", isProcedure: true };
const SETTING: Effect = { ...STATE, role: "setting", reason: "cannot run in a transaction" };

const ROW_CHANGE = /^(INSERT|UPDATE|DELETE|REPLACE)$/;
const PURE_FUNCTION = /^(CONCAT|CONCAT_WS|REPLACE|IF|IFNULL|COALESCE|NULLIF|TRIM|UPPER|LOWER)$/i;
const READS_ONLY =
  /^(SELECT|FROM|JOIN|WHERE|WHEN|THEN|ELSE|AND|OR|NOT|IN|EXISTS|COUNT|MIN|MAX|SUM|GROUP_CONCAT|CAST|DATABASE|SCHEMA|VERSION|NOW)$/;
const OUTSIDE_TRANSACTIONS =
  /^(sql_log_bin|binlog_format|skip_\w*replication|gtid_\w+|(tx|transaction)_(isolation|read_only))$/;
const CATALOG = /^(INFORMATION_SCHEMA|DUAL|\()$/;
/** The statements that are known to commit, and those that are known not to. */
const COMMITTING =
  /^(CREATE|ALTER|DROP|RENAME|TRUNCATE|GRANT|REVOKE|ANALYZE|CHECK|OPTIMIZE|REPAIR|CACHE|LOAD|FLUSH|RESET|(UN)?INSTALL|START|STOP|CHANGE|IMPORT|BACKUP) /;
const TRANSACTIONAL =
  /^(WITH|VALUES|TABLE|SAVEPOINT|RELEASE|HANDLER|SIGNAL|RESIGNAL|GET|CHECKSUM|HELP|XA) /;
/** `CREATE TABLE … SELECT` can call functions. */
const RUNS_QUERY = /^CREATE (OR REPLACE )?(TEMPORARY )?TABLE .*\bSELECT /;

interface Assignment {
  /** `@name` for a user variable, otherwise the setting's name; in lower case. */
  readonly name: string;
  readonly global: boolean;
  readonly value: readonly string[];
}

function assignmentsOf({ keyword, tokens }: Lexed): Assignment[] {
  if (keyword !== "SET") return [];
  return splitAtCommas(tokens.slice(1)).map((part) => {
    const equals = part.indexOf("=");
    if (equals === -1) return { name: part[0]?.toLowerCase(), global: false, value: part.slice(1) };
    const target = part.slice(0, equals).filter((token) => token !== ":").map(unquote);
    const isVariable = target[0] === "@" && target[1] !== "@";
    return {
      name: (isVariable ? target.join("") : target.at(-1) ?? "").toLowerCase(),
      global: !isVariable && target.some((word) => /^(GLOBAL|PERSIST(_ONLY)?)$/i.test(word)),
      value: part.slice(equals + 1),
    };
  });
}

/** Made of constants, settings and variables, so that it can be evaluated again. */
function isPlain({ value }: Assignment): boolean {
  return value.every((token, index) =>
    !/^(SELECT|NEXT|CURRENT_\w+|UTC_\w+|LOCALTIME\w*|IDENTITY|LAST_INSERT_ID|TIMESTAMP|:)$/i
      .test(token) &&
    !(value[index + 1] === "(" && /^[\w`]/.test(token) && !PURE_FUNCTION.test(token))
  );
}

function setEffect(statement: Lexed, text: string): Effect {
  if (text.startsWith("SET STATEMENT ")) {
    const tokens = statement.tokens.slice(text.split(" ").indexOf("FOR") + 1);
    if (tokens.length === statement.tokens.length || tokens.length === 0) return UNKNOWN;
    return effectOf({ ...statement, keyword: tokens[0].toUpperCase(), tokens });
  }
  if (/^SET (PASSWORD|DEFAULT ROLE) /.test(text)) return COMMITS;
  if (/^SET (SESSION )?TRANSACTION /.test(text)) return SETTING;
  const assignments = assignmentsOf(statement);
  if (assignments.some(({ global }) => global) || text.startsWith("SET GLOBAL ")) {
    return { role: "alone", reason: "changes the whole server" };
  }
  const autocommit = assignments.findLast(({ name }) => name === "autocommit");
  if (autocommit) {
    return { ...SETTING, autocommit: !/^(0|OFF|FALSE)$/i.test(unquote(autocommit.value[0] ?? "")) };
  }
  if (assignments.some(({ name }) => OUTSIDE_TRANSACTIONS.test(name))) {
    return SETTING;
  }
  return assignments.every(isPlain) ? STATE : queryEffect(statement);
}

/** A stored function may write, also from inside a view, and so may a sequence or `OUTFILE`. */
function queryEffect({ tokens }: Lexed): Effect {
  const words = tokens.map((token) => /^['"]/.test(token) ? "?" : unquote(token).toUpperCase());
  const onlyReads = words.every((word, at) => {
    if (words[at + 1] === "(" && /^[^(,=<>+*/-]/.test(word)) {
      if (words[at - 1] === "." || !(PURE_FUNCTION.test(word) || READS_ONLY.test(word))) {
        return false;
      }
    }
    if (word === "FROM" || word === "JOIN") return CATALOG.test(words[at + 1]);
    return !/^(NEXT|NEXTVAL|OUTFILE|DUMPFILE|ANALYZE)$/.test(word);
  });
  return onlyReads && tokens.length < MAX_TOKENS ? READ : WORK;
}

function effectOf(statement: Lexed): Effect {
  if (ROW_CHANGE.test(statement.keyword)) return ROWS;
  const text = outline(statement);
  const runs = "nothing";
  const chains = / AND CHAIN\b/.test(text);
  if (/^(BEGIN( WORK)?$|START TRANSACTION\b)/.test(text)) {
    return { role: "begin", runs, commitsFirst: true, readOnly: / READ ONLY\b/.test(text) };
  }
  if (
    /^(LOAD (DATA|XML)|ANALYZE (FORMAT = \S+ )?(SELECT|INSERT|UPDATE|DELETE|REPLACE)) /.test(text)
  ) return ROWS;
  if (/^(CREATE (OR REPLACE )?|DROP )TEMPORARY /.test(text)) {
    return RUNS_QUERY.test(text) ? WORK : { ...WORK, runs };
  }
  // Dumps put this around a table's rows. It changes neither schema nor data.
  if (/^ALTER TABLE \S+( \. \S+)? (DIS|EN)ABLE KEYS$/.test(text)) {
    return { ...DEFINITION, readOnly: true };
  }
  if (/^XA (START|BEGIN) /.test(text)) return { role: "lock", reason: "is its own transaction" };
  if (/^FLUSH .* (READ LOCK|FOR EXPORT)/.test(text)) return { ...DEFINITION, role: "lock" };
  if (/^(UNLOCK |XA (COMMIT|ROLLBACK) )/.test(text)) return { role: "unlock", runs };
  if (/^(USE|PREPARE|DEALLOCATE|DROP PREPARE)\b/.test(text)) return STATE;
  switch (statement.keyword) {
    case "COMMIT":
      return { role: "commit", runs, chains };
    case "ROLLBACK":
      return / TO /.test(text) ? { ...WORK, runs } : { role: "rollback", runs, chains };
    case "LOCK":
      return { ...DEFINITION, role: "lock" };
    case "SET":
      return setEffect(statement, text);
  }
  if (/^(SHOW|DESC|DESCRIBE) (?!.*\()/.test(text)) return READ;
  if (/^(SELECT|SHOW|DESC|DESCRIBE|EXPLAIN|DO|\()( |$)/.test(text)) return queryEffect(statement);
  if (/^(CALL|EXECUTE|BEGIN|IF|CASE|LOOP|WHILE|REPEAT|FOR|DECLARE) /.test(text)) return PROCEDURE;
  if (COMMITTING.test(text)) return RUNS_QUERY.test(text) ? COMMITS : DEFINITION;
  return TRANSACTIONAL.test(text) ? WORK : UNKNOWN;
}

export function quotingOfSqlMode(mode: string): Quoting {
  return {
    backslashes: !/NO_BACKSLASH_ESCAPES/i.test(mode),
    doubleQuotedNames: /\b(ANSI_QUOTES|ANSI|ORACLE|POSTGRESQL|MSSQL|DB2|MAXDB)\b/i.test(mode),
  };
}

function quotingAfter(
  statement: Lexed,
  initial: Quoting,
): { quoting: Quoting; certain: boolean } | undefined {
  if (statement.keyword === "EXECUTE") return { quoting: initial, certain: false };
  const mode = assignmentsOf(statement).findLast(({ name }) => name === "sql_mode");
  if (!mode) return undefined;
  const text = mode.value.join(" ");
  const certain = !mode.global && mode.value.length === 1 && isQuoted(text);
  const adds = !mode.global && !/^REPLACE/i.test(text) && /NO_BACKSLASH|ANSI/i.test(text);
  return { quoting: certain || adds ? quotingOfSqlMode(text) : initial, certain };
}

/** The words by which MariaDB reads the last value that a connection took from a sequence. */
export const LAST_SEQUENCE_VALUE = ["lastval", "currval", "previous"];

function stateChange(statement: Lexed): StateChange | undefined {
  const { keyword, tokens, text } = statement;
  const effect = effectOf(statement);
  if (keyword === "USE") {
    return { kind: "database", names: [], replayable: true, dependents: "all" };
  }
  if (keyword === "PREPARE") {
    return { kind: "prepared statement", names: nameAt(tokens, 1), replayable: false };
  }
  if (keyword === "SET" && effect.role !== "alone" && !/^STATEMENT$/i.test(tokens[1])) {
    const assignments = assignmentsOf(statement);
    const names = assignments.map(({ name }) => name);
    const isSetting = names.some((name) => !name?.startsWith("@"));
    return {
      kind: isSetting ? "setting" : "variable",
      names,
      replayable: assignments.every(isPlain),
      dependents: isSetting ? "all" : undefined,
      // Steps are cut by what the file says of autocommit.
      unobservable: names[0] === "role" || effect.autocommit !== undefined,
    };
  }
  if (keyword === "CREATE") return temporaryCreatedBy(statement);
  if (keyword === "ALTER") return undefined;

  // A procedure or a block may assign to any variable that it mentions.
  const assigned = effect.isProcedure && keyword !== "EXECUTE"
    ? text
    : text.match(/\bINTO\s+@[\w$.]+(\s*,\s*@[\w$.]+)*|@[\w$.]+\s*:=/gi)?.join(" ") ?? "";
  const names = [...assigned.toLowerCase().match(/(?<![@\w])@[\w$.]+/g) ?? []];
  const incidental = names.length === 0;
  if (/^(INSERT|REPLACE|CALL|EXECUTE)$/.test(keyword)) names.push("last_insert_id");
  if (/\bnext(val|\s+value)\b/i.test(text)) names.push(...LAST_SEQUENCE_VALUE);
  return names.length > 0 ? { kind: "variable", names, replayable: false, incidental } : undefined;
}

export const mysqlDialect: Dialect = {
  ...mysqlRules,
  engine: "mysql",
  takesRawBytes: true,
  copiesInMemory: 2,
  effects: () => effectOf,
  quotingAfter,
  declaredEncoding(statement: Lexed): string | undefined {
    const declaration = assignmentsOf(statement).find(({ name, value }) =>
      /^(names|charset|character|character_set_client)$/.test(name) && value[0] !== "@"
    );
    const name = declaration?.value.find((token) => token.toUpperCase() !== "SET");
    return name && unquote(name).toLowerCase();
  },
  stateChange,
  standIn: (kind, name) =>
    ({
      "temporary table": `CREATE TEMPORARY TABLE ${name} (n int PRIMARY KEY)`,
      "prepared statement": `PREPARE ${name} FROM 'DO 0'`,
    })[kind],
  reachesOutside: (statement) =>
    /^(USE|(CREATE( OR REPLACE)?|DROP) (DATABASE|SCHEMA)|SET (GLOBAL|PERSIST))\b/
      .exec(outline(statement))?.[0],
};

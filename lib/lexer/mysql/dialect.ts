import type { Dialect, Effect, Lexed, Quoting, StateChange } from "../dialect.ts";
import { isQuoted, nameAt, outline, splitAtCommas, temporaryName, unquote } from "../tokens.ts";
import { mysqlRules } from "./rules.ts";

const WORK: Effect = { role: "work" };
const READ: Effect = { role: "work", readOnly: true };
const STATE: Effect = { role: "state" };
const COMMITS: Effect = { role: "alone", reason: "commits implicitly", commitsFirst: true };
const OPAQUE: Effect = { role: "alone", reason: "may commit unseen", mayCommit: true };
const SETTING: Effect = { role: "setting", reason: "cannot run in a transaction" };

const LAST_INSERT_ID: StateChange = {
  names: ["last_insert_id"],
  replayable: false,
  incidental: true,
};

const ROW_CHANGE = /^(INSERT|UPDATE|DELETE|REPLACE)$/;
const PURE_FUNCTION = /^(CONCAT|CONCAT_WS|REPLACE|IF|IFNULL|COALESCE|NULLIF|TRIM|UPPER|LOWER)$/i;
const READS_ONLY =
  /^(SELECT|FROM|JOIN|WHERE|WHEN|THEN|ELSE|AND|OR|NOT|IN|EXISTS|COUNT|MIN|MAX|SUM|GROUP_CONCAT|CAST|DATABASE|SCHEMA|VERSION|NOW)$/;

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
    return / FOR (INSERT|UPDATE|DELETE|REPLACE|SELECT) /.test(text) ? WORK : COMMITS;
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
  if (assignments.some(({ name }) => /^(sql_log_bin|binlog_format|gtid_\w+)$/.test(name))) {
    return SETTING;
  }
  return assignments.every(isPlain) ? STATE : queryEffect(text);
}

/** A stored function may write, and cannot be told from a built-in one that we do not know. */
function queryEffect(text: string): Effect {
  const called = text.match(/[\w?]+(?= \()/g) ?? [];
  return called.every((name) => PURE_FUNCTION.test(name) || READS_ONLY.test(name)) ? READ : WORK;
}

function effectOf(statement: Lexed): Effect {
  if (ROW_CHANGE.test(statement.keyword)) return WORK;
  const text = outline(statement);
  const chains = / AND CHAIN\b/.test(text);
  if (/^(BEGIN( WORK)?$|START TRANSACTION\b)/.test(text)) {
    return { role: "begin", commitsFirst: true, readOnly: / READ ONLY\b/.test(text) };
  }
  if (/^(CREATE (OR REPLACE )?|DROP )TEMPORARY |^LOAD (DATA|XML) /.test(text)) return WORK;
  // Dumps put this around a table's rows. It changes neither schema nor data.
  if (/^ALTER TABLE .* (DIS|EN)ABLE KEYS$/.test(text)) return { ...COMMITS, readOnly: true };
  if (/^XA (START|BEGIN) /.test(text)) return { role: "lock", reason: "is its own transaction" };
  if (/^FLUSH .* (READ LOCK|FOR EXPORT)/.test(text)) return { ...COMMITS, role: "lock" };
  if (/^(UNLOCK |XA (COMMIT|ROLLBACK) )/.test(text)) return { role: "unlock" };
  switch (statement.keyword) {
    case "COMMIT":
      return { role: "commit", chains };
    case "ROLLBACK":
      return / TO /.test(text) ? WORK : { role: "rollback", chains };
    case "LOCK":
      return { role: "lock", reason: COMMITS.reason, commitsFirst: true };
    case "SET":
      return setEffect(statement, text);
    case "USE":
    case "PREPARE":
    case "DEALLOCATE":
      return STATE;
    case "DROP":
      if (text.startsWith("DROP PREPARE ")) return STATE;
      // MariaDB drops those of a list that it can, and then fails.
      return text.includes(" , ") ? { ...COMMITS, mayCommit: true } : COMMITS;
  }
  if (/^(SELECT|SHOW|DESC|DESCRIBE|EXPLAIN|DO|\()( |$)/.test(text)) return queryEffect(text);
  if (/^(CALL|EXECUTE|BEGIN|IF|CASE|LOOP|WHILE|REPEAT|FOR|DECLARE) /.test(text)) return OPAQUE;
  const commits =
    /^(CREATE|ALTER|RENAME|TRUNCATE|GRANT|REVOKE|ANALYZE|CHECK|OPTIMIZE|REPAIR|CACHE|LOAD|FLUSH|RESET|(UN)?INSTALL|START|STOP|CHANGE|IMPORT|BACKUP) /;
  return commits.test(text) ? COMMITS : WORK;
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

function stateChange(statement: Lexed): StateChange | undefined {
  const { keyword, tokens, text } = statement;
  // Rows are the bulk of a dump, and seldom mention a variable.
  if (ROW_CHANGE.test(keyword) && !text.includes(":=")) {
    return /^(INSERT|REPLACE)$/.test(keyword) ? LAST_INSERT_ID : undefined;
  }
  if (keyword === "USE") return { names: [], replayable: true };
  if (keyword === "PREPARE") return { names: nameAt(tokens, 1), replayable: false };
  if (keyword === "SET" && effectOf(statement).role !== "alone") {
    const assignments = assignmentsOf(statement);
    const names = assignments.map(({ name }) => name);
    const pervasive = names.some((name) => !name?.startsWith("@"));
    return { names, replayable: assignments.every(isPlain), pervasive };
  }
  const temporary = keyword === "CREATE" ? temporaryName(statement) : undefined;
  if (temporary !== undefined) return { names: [temporary], replayable: false };
  if (keyword === "CREATE" || keyword === "ALTER") return undefined;

  // A procedure or a block may assign to any variable that it mentions.
  const assigned = effectOf(statement).mayCommit && keyword !== "EXECUTE"
    ? text
    : text.match(/\bINTO\s+@[\w$.]+(\s*,\s*@[\w$.]+)*|@[\w$.]+\s*:=/gi)?.join(" ") ?? "";
  const names = [...assigned.toLowerCase().match(/(?<![@\w])@[\w$.]+/g) ?? []];
  const incidental = names.length === 0;
  if (/^(INSERT|REPLACE|CALL|EXECUTE)$/.test(keyword)) names.push("last_insert_id");
  return names.length > 0 ? { names, replayable: false, incidental } : undefined;
}

export const mysqlDialect: Dialect = {
  ...mysqlRules,
  takesRawBytes: true,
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
  reachesOutside: (statement) =>
    /^(USE|(CREATE( OR REPLACE)?|DROP) (DATABASE|SCHEMA)|SET (GLOBAL|PERSIST))\b/
      .exec(outline(statement))?.[0],
};

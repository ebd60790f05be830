import type { Dialect, Effect, Lexed, Quoting, StateChange } from "../dialect.ts";
import { nameAfter, nameAt, outline, temporaryName, unquote } from "../tokens.ts";
import { postgresqlRules } from "./rules.ts";

const WORK: Effect = { role: "work" };
const STATE: Effect = { role: "state" };
const SEQUENCES: StateChange = {
  names: ["currval", "lastval"],
  replayable: false,
  incidental: true,
};
const ALONE: Effect = { role: "alone", reason: "cannot run in a transaction" };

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
    "ALTER TABLE .* DETACH PARTITION .* CONCURRENTLY$",
    "(COMMIT|ROLLBACK) PREPARED\\b",
  ].map((pattern) => `^${pattern}`).join("|"),
);
const QUOTING = "standard_conforming_strings";
const SET_CONFIG = /^SELECT (PG_CATALOG \. )?SET_CONFIG \( \? , \? , FALSE \)$/;

function effectOf(statement: Lexed): Effect {
  if (statement.tokens.length === 1 && statement.keyword === "INSERT") return WORK;
  const text = outline(statement);
  if (OUTSIDE_TRANSACTIONS.test(text)) return ALONE;
  const chains = / AND CHAIN$/.test(text);
  switch (statement.keyword) {
    case "BEGIN":
    case "START":
      return { role: "begin", readOnly: / READ ONLY\b/.test(text) };
    case "COMMIT":
    case "END":
      return { role: "commit", chains };
    case "ROLLBACK":
    case "ABORT":
      return / TO /.test(text) ? WORK : { role: "rollback", chains };
    case "PREPARE":
      return text === "PREPARE TRANSACTION ?" ? { role: "rollback" } : WORK;
    case "DISCARD":
      return text === "DISCARD ALL" ? { role: "setting", reason: ALONE.reason } : STATE;
    case "SET":
      return /^SET (LOCAL|TRANSACTION|CONSTRAINTS) /.test(text) ? WORK : STATE;
    case "RESET":
      return STATE;
    default:
      return SET_CONFIG.test(text) ? STATE : WORK;
  }
}

/** Settings are transactional, so once a file has changed its quoting, any transaction's end may. */
function effects(): (statement: Lexed) => Effect {
  let changedQuoting = false;
  return (statement) => {
    const effect = effectOf(statement);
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

function stateChange(statement: Lexed): StateChange | undefined {
  const { keyword, tokens } = statement;
  if (keyword === "INSERT") return SEQUENCES;
  const { role } = effectOf(statement);
  if (role === "state" || role === "setting") return { names: [], replayable: true };
  if (keyword === "PREPARE" || keyword === "DECLARE") {
    return { names: nameAt(tokens, 1), replayable: false };
  }
  // Replayed with the settings, so that one which was rolled back is rolled back again.
  if (role === "begin" || role === "commit" || role === "rollback") {
    return { names: [], replayable: true, incidental: true };
  }
  const temporary = temporaryName(statement) ??
    nameAfter(statement, /^(SELECT|WITH) .* INTO TEMP(ORARY)? (TABLE )?|^CREATE .*?\bPG_TEMP \. /)
      ?.at(-1);
  if (temporary !== undefined) return { names: [temporary], replayable: false };
  if (keyword !== "SELECT" && keyword !== "DO") return undefined;
  const [, setting] =
    /\bset_config\s*\(\s*'([^']+)'[^;]{0,500}\bfalse\s*\)/i.exec(statement.text) ?? [];
  if (setting) return { names: [setting.toLowerCase()], replayable: false, pervasive: true };
  return /\bnextval\b/i.test(statement.text) ? SEQUENCES : undefined;
}

const OUTSIDE_DATABASE =
  /^((CREATE|ALTER|DROP) (DATABASE|TABLESPACE|SUBSCRIPTION)|ALTER SYSTEM|COPY(?= .* (TO \?|PROGRAM \?)))/;

export const postgresqlDialect: Dialect = {
  ...postgresqlRules,
  takesRawBytes: false,
  effects,
  quotingAfter,
  declaredEncoding: (statement) => valueSet(statement, "(?:client_encoding|names)"),
  stateChange,
  reachesOutside: (statement) => OUTSIDE_DATABASE.exec(outline(statement))?.[0],
};

import { ForbiddenStatement } from "../base/errors.ts";
import type { Lexed } from "../sql/dialect.ts";
import { nameAt, outline, splitAtCommas } from "../sql/tokens.ts";
import { type LedgerPlace, PROGRESS_SUFFIX } from "./ledger.ts";

const KEYWORDS = new Set(["CREATE", "DROP", "ALTER", "RENAME", "TRUNCATE"]);
const IF_EXISTS = "(?:IF (?:NOT )?EXISTS )?";
/** Each matches the outline up to the name, or the list of names, that the statement acts on. */
const OF_TABLE = new RegExp(
  `^(?:(?:CREATE|DROP) (?:OR REPLACE |UNLOGGED |TEMP |TEMPORARY )*TABLES? |RENAME TABLES? |` +
    `TRUNCATE (?:TABLE )?|ALTER TABLE (?=.* (?:RENAME (?:TO|AS)|SET SCHEMA) ))${IF_EXISTS}(?:ONLY )?`,
);
const OF_CONTAINER = new RegExp(
  `^(?:(?:DROP|CREATE OR REPLACE) (SCHEMA|DATABASE) |ALTER (SCHEMA) (?=\\S+ RENAME ))${IF_EXISTS}`,
);

/** Without its ledger, a database would have every migration applied again. */
export function guardLedger(statement: Lexed, ledger: LedgerPlace): void {
  if (!KEYWORDS.has(statement.keyword)) return;
  const text = outline(statement);
  const namesAfter = ([prefix]: RegExpExecArray): string[][] => {
    const rest = statement.tokens.slice(prefix.split(" ").length - 1);
    const isList = statement.keyword !== "CREATE" && statement.keyword !== "ALTER";
    return (isList ? splitAtCommas(rest) : [rest]).map((tokens) => nameAt(tokens, 0));
  };
  const [database, schema, table] = [ledger.database, ledger.schema, ledger.name]
    .map((name) => name.toLowerCase());

  const ofTable = OF_TABLE.exec(text);
  for (const name of ofTable ? namesAfter(ofTable) : []) {
    const isOurs = name.at(-1) === table || name.at(-1) === table + PROGRESS_SUFFIX;
    if (!isOurs || (name.at(-2) ?? schema) !== schema) continue;
    throw new ForbiddenStatement(
      `This statement would replace or remove the ledger, ${ledger.name}.`,
      statement,
      "Remove the ledger's tables from the file; dump tools have an option to leave a table out.",
    );
  }

  const ofContainer = OF_CONTAINER.exec(text);
  const holder = ofContainer?.[1] === "DATABASE" && schema !== database ? database : schema;
  if (ofContainer && namesAfter(ofContainer).some(([name]) => name === holder)) {
    throw new ForbiddenStatement(
      `This statement would remove ${holder}, which holds the ledger, ${ledger.name}.`,
      statement,
      "Remove the statement, or keep the ledger elsewhere with --table or another connection.",
    );
  }
}

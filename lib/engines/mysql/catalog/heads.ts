/** What MySQL tells of a view or a routine only in the head of its `SHOW CREATE` text. */
import type { Row } from "../../../history/ledger.ts";
import { phrase, textOf, wordOf } from "../../definition.ts";
import { type Query, unlessRefused } from "../../query.ts";
import { quoteName, type Reader } from "./database.ts";

/** A definer without `SHOW VIEW` is told a view's query, but no more. */
const WITHHELD = "-- The server does not show this user the algorithm.";

/** A view's algorithm, its list of columns, and whether it is a JSON duality view. */
export async function readViewHead(query: Query, view: Row, read: Reader): Promise<string | null> {
  // MariaDB has the algorithm in the row, and puts the columns' names in the query.
  if (view.ALGORITHM !== undefined || !view.VIEW_DEFINITION) return null;
  const rows = await unlessRefused(query(`SHOW CREATE VIEW ${quoteName(view.TABLE_NAME ?? "")}`));
  if (!rows) return WITHHELD;
  const terms = read(rows[0]["Create View"] ?? "");
  const head = terms.slice(0, terms.findIndex((term) => wordOf(term) === "AS"));
  const words = head.map(wordOf);
  const algorithm = words[words.indexOf("ALGORITHM") + 2];
  return phrase(
    algorithm !== "UNDEFINED" && `ALGORITHM=${algorithm}`,
    words.includes("DUALITY") && "JSON DUALITY",
    textOf(head.filter((term) => term.inside)),
  );
}

/** The language of a routine that is not in SQL, and the libraries that it imports. */
export async function readLanguage(
  query: Query,
  routine: Row,
  read: Reader,
): Promise<string | null> {
  const { ROUTINE_BODY: body, ROUTINE_TYPE: type, ROUTINE_NAME: name } = routine;
  if (body !== "EXTERNAL") return null;
  const [row] = await query(`SHOW CREATE ${type} ${quoteName(name ?? "")}`);
  const [head] = (row["Create Function"] ?? row["Create Procedure"] ?? "").split("\nAS ", 1);
  const imports = /^ +(USING \(.*\))$/m.exec(head)?.[1] ?? "";
  return phrase(`LANGUAGE ${routine.EXTERNAL_LANGUAGE}`, textOf(read(imports)));
}

/** Databases whose encoding is not UTF-8. */
import { DatabaseError } from "../../base/errors.ts";
import type { Query } from "../query.ts";
import { text } from "./connection.ts";

export const UNTRANSLATABLE = "22P05";
/** It stores any bytes as they come, and counts each as a character. */
export const NO_ENCODING = "SQL_ASCII";

/** An expression. Bytes that are not UTF-8 would otherwise fail each result or notice they are in. */
export const ACCEPTING_ANY_BYTES = `
  CASE WHEN pg_catalog.getdatabaseencoding() = '${NO_ENCODING}'
       THEN pg_catalog.set_config('client_encoding', '${NO_ENCODING}', false) END`;

/** A name that came back as another would make its file look pending for ever. */
export async function checkNames(
  query: Query,
  encoding: string,
  names: readonly string[],
): Promise<void> {
  if (encoding === "UTF8" || encoding === NO_ENCODING) return;
  for (const name of names.filter((name) => /\P{ASCII}/u.test(name))) {
    const [row] = await query(`SELECT ${text(name)} AS name`).catch((error: DatabaseError) =>
      error.details.engineCode === UNTRANSLATABLE ? [] : Promise.reject(error)
    );
    if (row?.name === name) continue;
    throw new DatabaseError(
      `The ledger cannot hold the name ${name}: the database's encoding is ${encoding}.`,
      {
        state: "Nothing was run or recorded.",
        hint: `Rename the file, using only characters that ${encoding} has.`,
      },
    );
  }
}

/** The character of ours that an `UNTRANSLATABLE` error is about, in any language. */
export function lackingCharacter(message: string, encoding: string): string | undefined {
  if (encoding === "UTF8" || !new RegExp(`\\b${encoding}\\b`).test(message)) return undefined;
  const hex = message.match(/(?<=\b0x)[\da-f]{2}\b/g)?.join("");
  return hex && new TextDecoder("utf-8", { ignoreBOM: true }).decode(Uint8Array.fromHex(hex));
}

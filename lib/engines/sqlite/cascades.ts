/** Watches one file for a foreign key's action that it may not get, or may get unwanted. */
import { count } from "../../base/text.ts";
import type { Statement } from "../../sql/dialect.ts";
import { foreignKeysAskedBy } from "../../sql/sqlite/dialect.ts";
import { outline } from "../../sql/tokens.ts";
import { type Query, unlessRefused } from "../query.ts";
import { quoteName, spellString } from "./catalog/spelling.ts";

const SETS_OFF_ACTIONS = /^(DELETE|UPDATE|REPLACE|WITH|DROP)$/;
/** A statement names its table this early. */
const HEAD = 300;
const AFTER_TARGET = /\s(?:WHERE|SET|VALUES|SELECT)\b/i;
const KEYS_WITH_ACTIONS = `
  SELECT DISTINCT t.name AS child, k."table" AS parent, k.id, k.on_delete, k.on_update
  FROM main.sqlite_schema t, pragma_foreign_key_list(t.name, 'main') k
  WHERE t.type = 'table' AND t.rootpage > 0`;
const ACTS = /^(CASCADE|SET)/;

interface Key {
  readonly child: string;
  readonly parent: string;
  readonly id: string;
}

/** The words of the statements that may delete rows, and of those that may update some. */
type Changes = Readonly<Record<"on_delete" | "on_update", Set<string>>>;

export class Cascades {
  readonly #changes = noChanges();
  /** The file has turned keys off, and it is not yet known whether that had any effect. */
  #countsOnOff = false;

  constructor(private readonly query: Query) {}

  get hasChanges(): boolean {
    return this.#changes.on_delete.size + this.#changes.on_update.size > 0;
  }

  /** Returns whether `hitBy` must be asked before the statement runs. */
  see(statement: Statement): boolean {
    const asked = foreignKeysAskedBy(statement);
    if (asked !== undefined) this.#countsOnOff = !asked;
    if (!SETS_OFF_ACTIONS.test(statement.keyword)) return false;
    note(statement, this.#changes);
    return this.#countsOnOff && /^(DELETE|DROP TABLE)\b/.test(outline(statement));
  }

  /** The tables whose rows it would reach, because keys are on after all. */
  async hitBy(statement: Statement): Promise<string[]> {
    const [{ foreign_keys }] = await this.query("PRAGMA foreign_keys");
    this.#countsOnOff = foreign_keys === "1";
    const hit = new Set<string>();
    const keys = this.#countsOnOff ? await this.#keysOf(note(statement, noChanges())) : [];
    for (const { child } of keys.filter(({ child, parent }) => child !== parent)) {
      const rows = await this.query(`SELECT 1 FROM main.${quoteName(child)} LIMIT 1`);
      if (rows.length > 0) hit.add(child);
    }
    return [...hit];
  }

  /** A sentence for each key with rows that lack a parent, in a table that the file changed. */
  async orphans(): Promise<string[]> {
    const found: string[] = [];
    for (const { child, parent, id } of await this.#keysOf(this.#changes)) {
      // SQLite cannot check a key whose parent columns are not unique.
      const [{ rows = 0 } = {}] = await unlessRefused(this.query(
        `SELECT count(*) AS rows FROM pragma_foreign_key_check(${spellString(child)}, 'main')
         WHERE fkid = ${id}`,
      )) ?? [];
      if (Number(rows) === 0) continue;
      const refer = Number(rows) === 1 ? "refers" : "refer";
      found.push(`${count(Number(rows), "row")} of ${child} ${refer} to no row of ${parent}`);
    }
    return found;
  }

  async #keysOf(changes: Changes): Promise<Key[]> {
    const rows = await unlessRefused(this.query(KEYS_WITH_ACTIONS)) ?? [];
    return rows.filter((row) =>
      Object.entries(changes).some(([event, seen]) =>
        ACTS.test(row[event] ?? "") && wordsIn(row.parent ?? "").every((word) => seen.has(word))
      )
    ).map(({ child, parent, id }) => ({ child: child ?? "", parent: parent ?? "", id: id ?? "" }));
  }
}

function noChanges(): Changes {
  return { on_delete: new Set(), on_update: new Set() };
}

function note({ keyword, text }: Statement, changes: Changes): Changes {
  const words = changes[keyword === "UPDATE" ? "on_update" : "on_delete"];
  const [target] = text.slice(0, HEAD).split(keyword === "WITH" ? /$/ : AFTER_TARGET);
  for (const word of wordsIn(target)) words.add(word);
  return changes;
}

function wordsIn(text: string): string[] {
  return text.toLowerCase().match(/[\p{L}_][\p{L}\p{N}_]*/gu) ?? [];
}

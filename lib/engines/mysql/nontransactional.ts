/** The tables that keep what a killed runner wrote, and the names through which a file reaches them. */
import { escapeRegExp } from "../../base/text.ts";
import type { Statement } from "../../sql/dialect.ts";
import { type Query, unlessRefused } from "../query.ts";
import { text } from "./connection.ts";

/** Asking opens every table of the database, so the answer stands until such a word is seen. */
const MAY_ADD_ONE =
  /\b(MyISAM|Aria|MEMORY|HEAP|CSV|ARCHIVE|MERGE|FEDERATED|default_storage_engine)\b/i;
/** Of a longer file, only the start is at hand. */
const WHOLE_FILE = 60_000;

export class NontransactionalTables {
  /** Absent until asked; `null` if there are none, and none are made by default. */
  #mention: RegExp | null | undefined;

  constructor(private readonly control: Query, private readonly database: string) {}

  see({ effect, text }: Statement): void {
    if (effect.role !== "alone") return;
    if (this.#mention || effect.isProcedure || MAY_ADD_ONE.test(text)) this.#mention = undefined;
  }

  async mayBeWrittenBy(fileStart: string): Promise<boolean> {
    if (this.#mention === undefined) this.#mention = await this.#ask();
    return this.#mention !== null &&
      (fileStart.length > WHOLE_FILE || this.#mention.test(fileStart));
  }

  async #ask(): Promise<RegExp | null> {
    const home = text(this.database);
    const unsafe = "SELECT engine FROM information_schema.engines WHERE transactions <> 'YES'";
    const tables = await unlessRefused(this.control(
      `SELECT table_name AS name FROM information_schema.tables
       WHERE table_schema = ${home} AND engine IN (${unsafe})
       UNION ALL SELECT NULL FROM DUAL WHERE @@default_storage_engine IN (${unsafe})`,
    ));
    if (!tables?.length) return null;
    const indirect = await unlessRefused(this.control(
      `SELECT table_name AS name FROM information_schema.views WHERE table_schema = ${home}
       UNION SELECT routine_name FROM information_schema.routines WHERE routine_schema = ${home}
       UNION SELECT event_object_table FROM information_schema.triggers WHERE trigger_schema = ${home}`,
    )) ?? [];
    const names = [...tables, ...indirect].flatMap(({ name }) =>
      name === null ? [] : escapeRegExp(name)
    );
    return new RegExp(`(?<![\\w$])(${["(?!)", ...names].join("|")})(?![\\w$])`, "i");
  }
}

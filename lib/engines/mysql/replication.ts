/** A file can turn replication off for its connection. The ledger must reach every server even so. */
import type { Statement } from "../../sql/dialect.ts";
import type { Query } from "../query.ts";

export class Replication {
  #isOff = false;
  #mayHaveChanged = false;

  /** `switches` are the session variables that are on in a new connection, and that matter here. */
  constructor(
    private readonly switches: readonly string[],
    private readonly ask: Query,
    private readonly warn: (message: string) => void,
  ) {}

  /** For a statement that has succeeded. Most cannot have touched a switch, and cost no question. */
  see({ keyword, text, effect }: Statement): void {
    const names = (name: string): boolean => text.toLowerCase().includes(name);
    if (effect.isProcedure || (keyword === "SET" && this.switches.some(names))) this.forget();
  }

  forget(): void {
    this.#mayHaveChanged = this.switches.length > 0;
  }

  reset(): void {
    this.#isOff = this.#mayHaveChanged = false;
  }

  async isOff(): Promise<boolean> {
    if (!this.#mayHaveChanged) return this.#isOff;
    const columns = this.switches.map((name) => `@@SESSION.${name} + 0 AS ${name}`);
    const [values] = await this.ask(`SELECT ${columns} LIMIT 1`);
    const off = this.switches.find((name) => values[name] === "0");
    if (off && !this.#isOff) {
      this.warn(
        `${off} is turned off, so other servers may not get the file's changes. They do get its record.`,
      );
    }
    this.#mayHaveChanged = false;
    return this.#isOff = off !== undefined;
  }
}

/** A connection's settings under our own names, each with the place that it came from. */
import { UsageError } from "../../base/errors.ts";
import { pathFrom } from "../../base/paths.ts";
import type { Login } from "../database.ts";
import { type Address, type Pair, parseAddress } from "./address.ts";

const IN_EVERY_FORM = ["host", "port", "user", "password", "dbname"];
const NAMES_FILE = /^(ssl(rootcert|rootdir|cert|key|crl|crldir)|(pass|service)file|.*-path)$/;
const THE_CONNECTION = "the connection";
/** Before a name, marks a setting of the server's session. */
export const SESSION = "session ";

export class Parameters {
  readonly #entries = new Map<string, { value: string; origin: string }>();

  /** The engine's spellings are loaded only for a connection that has parameters. */
  static async of(
    connection: string,
    { password, origin = THE_CONNECTION, folder }: Login,
    spellings: () => Promise<{ vocabulary: { translate(address: Address): Pair[] } }>,
  ): Promise<Parameters> {
    const address = parseAddress(connection);
    const isPlain = address.pairs.every(([key]) => IN_EVERY_FORM.includes(key));
    const pairs = isPlain ? address.pairs : (await spellings()).vocabulary.translate(address);
    const parameters = new Parameters();
    if (password !== undefined) parameters.fill([["password", password]], "--password-file");
    const placed = pairs.map(([key, value]): Pair => {
      const isFile = NAMES_FILE.test(key) && value !== "" && value !== "system";
      return [key, isFile ? pathFrom(folder, value) : value];
    });
    parameters.fill(placed, origin);
    return parameters;
  }

  /** Adds what is not set yet. Among `pairs`, the last of a name counts. */
  fill(pairs: Iterable<Pair>, origin: string): void {
    for (const [key, value] of new Map(pairs)) {
      if (value === "" && !key.startsWith(SESSION)) continue;
      // A switch that turns TLS on does not turn a check off.
      if (key === "sslmode" && this.get(key) === "on" && /^verify/i.test(value)) {
        this.#entries.delete(key);
      }
      this.#entries.getOrInsert(key, { value, origin });
    }
  }

  get(key: string): string | undefined {
    return this.#entries.get(key)?.value;
  }

  originOf(key: string): string | undefined {
    return this.#entries.get(key)?.origin;
  }

  /** The settings for the server's session, by the server's names. */
  get session(): Pair[] {
    return [...this.#entries].filter(([key]) => key.startsWith(SESSION))
      .map(([key, { value }]) => [key.slice(SESSION.length), value]);
  }

  get database(): string {
    const name = this.get("dbname");
    if (name !== undefined) return name;
    throw new UsageError("The connection names no database.", {
      hint: "Add its name, as in scheme://user@host/name.",
    });
  }

  choice<T extends string>(key: string, choices: readonly T[]): T | undefined {
    const value = this.get(key);
    return value === undefined ? undefined : choiceOf(this.#named(key), value, choices);
  }

  isOn(key: string): boolean | undefined {
    const value = this.get(key);
    return value === undefined ? undefined : isOn(this.#named(key), value);
  }

  /** `value` is one of the key's list, if it has one. */
  wholeNumber(key: string, fallback: number, value: string | undefined = this.get(key)): number {
    if (!value) return fallback;
    if (/^\d+$/.test(value) && Number(value) <= 65535) return Number(value);
    throw new UsageError(`${this.#named(key)} must be a whole number up to 65535.`, {
      hint: "Correct it.",
    });
  }

  /** For a setting that would be unsafe to pass over. */
  refuse(key: string, reason: string): never {
    throw cannotHonour(this.#named(key), reason);
  }

  /** Says where the address and the login came from. `labels` has the word for each key. */
  origins(labels: Readonly<Record<string, string>>): string {
    const keysBy = Map.groupBy(Object.keys(labels), (key) => this.originOf(key) ?? "the defaults");
    const parts = [...keysBy].map(([origin, keys]) =>
      `${keys.map((key) => labels[key]).join(", ")} from ${origin}`
    );
    return `Tried with ${parts.join("; ")}.`;
  }

  #named(key: string): string {
    return nameIn(key, this.originOf(key));
  }
}

/** How a message begins that is about one setting. */
export function nameIn(key: string, origin: string = THE_CONNECTION): string {
  return /^PG[A-Z_]+$/.test(origin) ? origin : `The setting ${key} in ${origin}`;
}

/** Tools differ in letter case and in what they put between words. */
export function folded(name: string): string {
  return name.toLowerCase().replace(/[-_ ]/g, "");
}

export function choiceOf<T extends string>(named: string, value: string, choices: readonly T[]): T {
  const choice = choices.find((choice) => folded(choice) === folded(value));
  if (choice !== undefined) return choice;
  throw new UsageError(`${named} cannot be "${value}".`, {
    hint: `Use one of ${choices.join(", ")}.`,
  });
}

export function isOn(named: string, value: string): boolean {
  if (/^(0|no|off)$/i.test(value)) return false;
  return /^(1|yes|on)$/i.test(value) || choiceOf(named, value, ["true", "false"]) === "true";
}

export function cannotHonour(named: string, reason: string): UsageError {
  return new UsageError(`${named} cannot be honoured: ${reason}.`, {
    hint: "To connect without it, take it out for this command.",
  });
}

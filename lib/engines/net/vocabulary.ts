/** From the parameters of any driver to our own. One that is on no list is an error. */
import { UsageError } from "../../base/errors.ts";
import { nearest } from "../../base/text.ts";
import type { Address, Pair } from "./address.ts";
import { cannotHonour, choiceOf, folded, isOn, nameIn, SESSION } from "./parameters.ts";
import { stricterMode } from "./tls_mode.ts";

/** One parameter, as it was written. */
export interface Given {
  readonly key: string;
  readonly value: string;
  readonly scheme: string;
  /** How a message about it begins. */
  readonly named: string;
  /** The value of another parameter from the same place. */
  beside(key: string): string | undefined;
}

/** Our name for a parameter, or what it comes to under our names. */
export type Meaning = string | ((given: Given) => Readonly<Record<string, string>>);

/** A key lists names, parted by white space. One that ends in `[]` takes any name in brackets. */
export type Meanings = Readonly<Record<string, Meaning>>;

export class Vocabulary {
  readonly #names: string[] = [];
  readonly #meanings = new Map<string, Meaning>();

  /** A later meaning replaces an earlier one. */
  constructor(...lists: Meanings[]) {
    for (const [names, meaning] of lists.flatMap((list) => Object.entries(list))) {
      for (const name of names.trim().split(/\s+/)) {
        this.#names.push(name);
        this.#meanings.set(folded(name), meaning);
      }
    }
  }

  knows(key: string): boolean {
    return this.#meaningOf(key) !== undefined;
  }

  /** `origin` names the file that the pairs are from, if any. */
  translate({ scheme, pairs }: Address, origin?: string): Pair[] {
    const beside = (key: string): string | undefined =>
      pairs.findLast(([other]) => folded(other) === folded(key))?.[1];
    const ours = new Map<string, string>();
    const modes = new Map<string, string>();
    for (const [index, [key, written]] of pairs.entries()) {
      const value = written || (key === "ssl" && scheme.startsWith("jdbc:") ? "true" : "");
      // Without a value, one of our own names takes back an earlier one. A setting may be empty.
      if (value === "" && typeof this.#meaningOf(key) !== "string" && !key.endsWith("]")) continue;
      const mayBeSecret = !origin && /(password|pwd)$/i.test(pairs[index - 1]?.[0] ?? "");
      const meaning = this.#meaningOf(key) ?? this.#refuseUnknown(key, origin, mayBeSecret);
      const { sslmode, ...rest } = typeof meaning === "string"
        ? { [meaning]: value }
        : meaning({ key, value, scheme, named: nameIn(key, origin), beside });
      if (sslmode) modes.set(key, sslmode);
      for (const [name, meant] of Object.entries(rest)) ours.set(name, meant);
    }
    // Where two spellings disagree, neither's demand for TLS is dropped.
    if (modes.size > 0) ours.set("sslmode", [...modes.values()].reduce(stricterMode));
    return [...ours];
  }

  #meaningOf(key: string): Meaning | undefined {
    return this.#meanings.get(folded(key.replace(/\[.*\]$/s, "[]")));
  }

  #refuseUnknown(key: string, origin: string | undefined, mayBeSecret: boolean): never {
    const suggestion = nearest(key.toLowerCase(), this.#names, mayBeSecret ? 1 : undefined);
    if (!suggestion && mayBeSecret) {
      throw new UsageError("The connection parameter after the password is unknown.", {
        hint: "If it is part of the password, write & as %26 in a URL, or else use quotes.",
      });
    }
    throw new UsageError(`Unknown connection parameter "${key}"${origin ? ` in ${origin}` : ""}.`, {
      hint: suggestion
        ? `Did you mean ${suggestion}?`
        : "It might change the result or ask for TLS, so it is not passed over. " +
          "If it does neither, take it out for this command.",
    });
  }
}

/** It tunes an application's driver or pool, and changes nothing that a migration does. */
export const passedOver: Meaning = () => ({});

/** Names that are our own. */
export function asTheyAre(names: string): Meanings {
  return Object.fromEntries(names.trim().split(/\s+/).map((name) => [name, name]));
}

/** Names of the server's own settings. */
export function sessionSettings(names: string, read: (value: string) => string = String): Meanings {
  return Object.fromEntries(
    names.trim().split(/\s+/).map((name) => [
      name,
      ({ value }: Given) => ({ [SESSION + name]: read(value) }),
    ]),
  );
}

export function refused(reason: string): Meaning {
  return ({ named }) => {
    throw cannotHonour(named, reason);
  };
}

export function switched(on: Meaning, off: Meaning = passedOver): Meaning {
  return (given) => meant(isOn(given.named, given.value) ? on : off, given);
}

export function byValue(meanings: Readonly<Record<string, Meaning>>): Meaning {
  return (given) =>
    meant(meanings[choiceOf(given.named, given.value, Object.keys(meanings))], given);
}

export function fixed(key: string, value: string): Meaning {
  return () => ({ [key]: value });
}

export function meant(meaning: Meaning, given: Given): Readonly<Record<string, string>> {
  return typeof meaning === "string" ? { [meaning]: given.value } : meaning(given);
}

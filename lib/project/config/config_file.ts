/** Reads and checks a config file. Its values are expanded later, and only those that are used. */
import { parse, TomlError } from "smol-toml";
import { type Location, UsageError } from "../../base/errors.ts";
import { nearest } from "../../base/text.ts";
import { readText } from "../../files/file.ts";
import type { Template } from "./expansion.ts";

type Table = Readonly<Record<string, unknown>>;

/** Whether a key takes one value, one or a list, or a table of them. */
export type Shape = "one" | "list" | "table";

export interface Vocabulary {
  readonly shapes: Readonly<Record<string, Shape>>;
  /** What to say of a key that is not one of those. */
  hintFor(key: string): string;
}

/** By key. The values of a table are written as `name=value`. */
export type Section = ReadonlyMap<string, readonly Template[]>;

export class ConfigFile {
  readonly top: Section;
  readonly #environments = new Map<string, Section>();
  readonly #text: string;

  constructor(readonly path: string, private readonly vocabulary: Vocabulary) {
    this.#text = readText(path).replaceAll("\r", "\n");
    const { env = {}, ...top } = this.#parse();
    this.top = this.#section(top, []);
    const hint = "Start each environment with a line such as [env.dev], and choose one with --env.";
    if (!isTable(env)) throw this.#fault(["env"], "env must hold a table for each name.", hint);
    for (const [name, table] of Object.entries(env)) {
      if (!isTable(table)) throw this.#fault(["env", name], `env.${name} is not a table.`, hint);
      this.#environments.set(name, this.#section(table, ["env", name]));
    }
  }

  get environmentNames(): string[] {
    return [...this.#environments.keys()];
  }

  environment(name: string): Section {
    const section = this.#environments.get(name);
    if (section) return section;
    const names = this.environmentNames;
    const meant = nearest(name, names) ?? names.find((known) => name.startsWith(known));
    const known = names.length > 0 ? `It has ${names.join(", ")}.` : `Add a table [env.${name}].`;
    throw new UsageError(`${this.path} has no environment "${name}".`, {
      location: meant === undefined ? undefined : this.#locate(["env", meant]),
      hint: meant ? `Did you mean ${meant}? ${known}` : known,
    });
  }

  #parse(): Table {
    try {
      return parse(this.#text);
    } catch (error) {
      if (!(error instanceof TomlError)) throw error;
      const { line, column, message } = error;
      // The rest of the message quotes the file, passwords and all.
      throw new UsageError(`${message.split("\n")[0]}.`, {
        location: { file: this.path, line, column },
        hint: hintForLine(this.#text.split("\n")[line - 1] ?? ""),
      });
    }
  }

  #section(table: Table, at: readonly string[]): Section {
    return new Map(
      Object.entries(table).map(([key, value]) => {
        const keys = [...at, key];
        const locate = (): Location => this.#locate(keys);
        return [key, this.#textsOf(key, value, keys).map((text) => ({ key, text, locate }))];
      }),
    );
  }

  #textsOf(key: string, value: unknown, keys: readonly string[]): string[] {
    const { shapes, hintFor } = this.vocabulary;
    if (!Object.hasOwn(shapes, key)) throw this.#fault(keys, `Unknown key "${key}".`, hintFor(key));
    const shape = shapes[key];
    if (shape === "table" && isTable(value) && Object.values(value).every(isScalar)) {
      return Object.entries(value).map(([name, text]) => `${name}=${text}`);
    }
    const values = shape !== "one" && Array.isArray(value) ? value : [value];
    if (values.every(isScalar)) return values.map(String);
    const [what, example] = {
      one: ["one value", '"text"'],
      list: ["a text or a list of texts", '["one", "two"]'],
      table: ["a table of texts", '{ name = "text" }'],
    }[shape];
    throw this.#fault(keys, `${key} takes ${what}.`, `Write it as in ${key} = ${example}.`);
  }

  #fault(keys: readonly string[], message: string, hint: string): UsageError {
    return new UsageError(message, { location: this.#locate(keys), hint });
  }

  /** The parser keeps no places, so it is shown ever more lines until the key is there. */
  #locate(keys: readonly string[]): Location {
    const lines = this.#text.split("\n");
    let without = 0;
    for (let end = 1; end <= lines.length; end++) {
      try {
        const found = keys.reduce<unknown>(
          (table, key) => isTable(table) && Object.hasOwn(table, key) ? table[key] : undefined,
          parse(lines.slice(0, end).join("\n")),
        );
        if (found !== undefined) break;
        without = end;
      } catch {
        // A value goes on in the next line.
      }
    }
    return { file: this.path, line: without + 1, column: 1 };
  }
}

function isTable(value: unknown): value is Table {
  return typeof value === "object" && !Array.isArray(value) && !(value instanceof Date);
}

/** A fraction or a date would not read as it was written: `1.10` is 1.1. */
function isScalar(value: unknown): boolean {
  return typeof value === "string" || typeof value === "boolean" || Number.isInteger(value);
}

function hintForLine(line: string): string {
  if (/[‘’“”]/.test(line)) return "That line has curly quotes. Use straight ones.";
  if (/[^\S \t]|[\u200b-\u200d\ufeff]/.test(line)) {
    return "That line has a no-break or invisible space. Use a plain one.";
  }
  if (line.includes("\\")) return "Write a path with /, or put the text in 'single quotes'.";
  return 'A setting is written as key = "text", once in each table.';
}

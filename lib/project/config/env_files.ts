/** The process's variables, with those of some env files added. */
import { type Location, UsageError } from "../../base/errors.ts";
import { readText } from "../../files/file.ts";
import { environmentVariable, failOnVariable, setVariable } from "../../platform/process.ts";
import { expand, type Template } from "./expansion.ts";

/** The runtime's own parser drops the quotes, which we need, and reads on past an empty value. */
const ASSIGNMENT = new RegExp(
  String.raw`^[^\S\n]*(?:export[ \t]+)?(?<key>\w+)[^\S\n]*=[^\S\n]*(?:` + [
    String.raw`(?<quote>["'\x60])(?<quoted>(?:\\"|(?!\k<quote>)[^])*)\k<quote>(?=[^\S\n]*(?:#|$))`,
    String.raw`(?<bare>[^#\n]*)`,
  ].join("|") + ")",
  "gm",
);

interface Definition extends Template {
  readonly path: string;
  /** That of the same name further up in the file. */
  readonly previous?: Definition;
}

export class EnvFiles {
  readonly #definitions = new Map<string, Definition>();

  /** An earlier file beats a later one. A variable that is set beats both, unless they `override`. */
  constructor(paths: readonly string[], private readonly override = false) {
    for (const definition of paths.flatMap(definitionsIn)) {
      const { key } = definition;
      if (this.#definitions.get(key)?.text || (!override && environmentVariable(key))) continue;
      this.#definitions.set(key, definition);
    }
  }

  /** Throws if the value needs a variable that is not set. */
  readonly valueOf = (name: string): string | undefined => this.#valueOf(name, []);

  /** The file that sets the variable, if one does. */
  pathOf(name: string): string | undefined {
    return this.#definitions.get(name)?.path;
  }

  /** A file sets it, and beats the process. */
  overrides(name: string): boolean {
    return this.override && this.#definitions.has(name);
  }

  /** Hands the variables to the process. One that cannot be expanded fails whoever reads it. */
  export(): void {
    const values = new Map<string, string>();
    for (const name of this.#definitions.keys()) {
      try {
        values.set(name, this.valueOf(name) ?? "");
      } catch (error) {
        if (!(error instanceof UsageError)) throw error;
        failOnVariable(name, error);
      }
    }
    for (const [name, value] of values) setVariable(name, value);
  }

  #valueOf(name: string, within: readonly Definition[]): string | undefined {
    let definition = this.#definitions.get(name);
    while (definition && within.includes(definition)) definition = definition.previous;
    if (!definition) return environmentVariable(name);
    return expand(definition, (inner) => this.#valueOf(inner, [...within, definition]));
  }
}

function definitionsIn(path: string): Definition[] {
  const whole = readText(path).replaceAll("\r", "\n");
  const definitions = new Map<string, Definition>();
  for (const { index, groups: { key, quote, quoted, bare } = {} } of whole.matchAll(ASSIGNMENT)) {
    const text = quote === '"' ? quoted.replaceAll("\\n", "\n") : quoted ?? bare.trim();
    if (text.includes("\0")) continue;
    const locate = (): Location => ({
      file: path,
      line: whole.slice(0, index).split("\n").length,
      column: 1,
    });
    const previous = definitions.get(key);
    definitions.set(key, { key, text, path, isLiteral: quote === "'", locate, previous });
  }
  return [...definitions.values()];
}

/** The process's variables, with those of some env files added. */
import { parseEnv } from "node:util";
import { type Location, UsageError } from "../../base/errors.ts";
import { readText } from "../../files/file.ts";
import { environmentVariable, failOnVariable, setVariable } from "../../platform/process.ts";
import { expand, type Template } from "./expansion.ts";

interface Definition extends Template {
  readonly path: string;
}

export class EnvFiles {
  readonly #definitions = new Map<string, Definition>();

  /** An earlier file beats a later one. A variable that is set beats both, unless they `override`. */
  constructor(paths: readonly string[], readonly override = false) {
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

  #valueOf(name: string, within: readonly string[]): string | undefined {
    const definition = this.#definitions.get(name);
    if (!definition || within.includes(name)) return environmentVariable(name);
    return expand(definition, (inner) => this.#valueOf(inner, [...within, name]));
  }
}

function definitionsIn(path: string): Definition[] {
  const whole = readText(path).replaceAll("\r", "\n");
  const assignments = new Map(
    whole.matchAll(/^[ \t]*(?:export[ \t]+)?(\w+)[ \t]*=[ \t]*(.?)/gm)
      .map((match) => [match[1], match]),
  );
  return Object.entries(parseEnv(whole)).flatMap(([key, text = ""]) => {
    const assignment = assignments.get(key);
    if (!assignment || text.includes("\0")) return [];
    const line = whole.slice(0, assignment.index).split("\n").length;
    const locate = (): Location => ({ file: path, line, column: 1 });
    return { key, text, path, isLiteral: assignment[2] === "'", locate };
  });
}

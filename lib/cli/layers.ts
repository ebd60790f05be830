/** Which of a flag, a variable and the config file decides each setting. */
import { type DatabaseOptions, UsageError } from "../../mod.ts";
import { folderOf } from "../base/paths.ts";
import { orUndefined } from "../platform/files.ts";
import { unsetVariable } from "../platform/process.ts";
import { expand, type Template } from "../project/config/expansion.ts";
import { engineFor } from "../project/connect.ts";
import type { Invocation } from "./arguments.ts";
import type { Command } from "./command.ts";
import { FLAGS } from "./command_table.ts";
import { CONNECTION, type Flag } from "./flags.ts";
import type { Sources } from "./sources.ts";
import type { Stated } from "./values.ts";
import { variableOf } from "./variables.ts";

/** Either says which database it is. */
const NAME_DATABASE = ["connection", "defaults-file"];
/** These can lead a connection to another database. */
const REDIRECTING = ["PGHOST", "PGHOSTADDR", "PGPORT", "PGDATABASE", "PGSERVICE"];
const CONNECTION_VARIABLES = [variableOf("connection"), "DATABASE_URL"];

export class Layers {
  constructor(private readonly given: Invocation["given"], private readonly sources: Sources) {}

  decide(flag: Flag): Stated | undefined {
    if (flag.flagOnly) return this.fromFlag(flag);
    const above = this.#aboveConfig(flag);
    if (flag.type === "pairs") return this.#addPairs(flag, above);
    return above ?? this.#fromConfig(flag);
  }

  fromFlag({ name }: Flag): Stated | undefined {
    const values = this.given.get(name);
    return values && { values, source: `--${name}` };
  }

  /** One config file serves commands that need either of two flags that exclude each other. */
  isDisplaced(flag: Flag, { flags }: Command): boolean {
    const rival = flags.find(({ name }) => name === flag.rival);
    if (!rival || this.#aboveConfig(flag)) return false;
    const comesFirst = flags.indexOf(rival) < flags.indexOf(flag);
    return (this.#aboveConfig(rival) ??
      (comesFirst ? this.#templatesOf(rival.name) : undefined)) !== undefined;
  }

  lackConnectionFor({ worksOffline = [] }: Command): boolean {
    if (worksOffline === true || this.sources.variables.valueOf("PGSERVICE")) return false;
    return [...NAME_DATABASE, ...worksOffline].every((name) => !this.decide(FLAGS[name]));
  }

  /** Forgetting `--env` must not lift a database's protection. */
  isProtectedElsewhere(connection: unknown): true | undefined {
    const { config, environment, variables } = this.sources;
    if (!config || environment?.has("connection")) return undefined;
    const textOf = (name: string, key: string): string | undefined =>
      config.environment(name).get(key)?.map((text) =>
        orUndefined(() => expand(text, variables.valueOf))
      )[0];
    return config.environmentNames.some((name) =>
      textOf(name, "protected") === "true" && !!connection &&
      textOf(name, "connection") === connection
    ) || undefined;
  }

  export(): void {
    const { variables } = this.sources;
    variables.export();
    if (!this.#isFixed("connection") || this.given.has("connection")) return;
    REDIRECTING.filter((name) => !variables.overrides(name)).forEach(unsetVariable);
  }

  /** On MySQL, `database.table` would take `reset` to that database's ledger. */
  refuseLedgerElsewhere(options: Partial<DatabaseOptions>): void {
    const stated = this.given.has("table") ? undefined : this.#fromVariable(FLAGS.table);
    if (!this.#isFixed("connection") || !stated?.values[0].includes(".")) return;
    if (this.sources.variables.overrides(variableOf("table")) || engineFor(options) !== "mysql") {
      return;
    }
    throw new UsageError(`${stated.source} may lead out of the chosen environment's database.`, {
      hint: "Unset it. If it is meant, give it as --table or in the config file.",
    });
  }

  #aboveConfig(flag: Flag): Stated | undefined {
    return this.fromFlag(flag) ?? this.#fromVariable(flag);
  }

  /** No variable may turn a chosen environment on another database, or lift its protection. */
  #isFixed(name: string): boolean {
    const { environment, variables } = this.sources;
    if (!environment) return false;
    if (name === "protected") return this.#templatesOf(name) !== undefined;
    return [...NAME_DATABASE, "database"].includes(name) &&
      (NAME_DATABASE.some((key) => this.#templatesOf(key)) ||
        [...CONNECTION_VARIABLES, ...REDIRECTING].some((name) => variables.overrides(name)));
  }

  #fromVariable(flag: Flag): Stated | undefined {
    const { variables, areFilesOurs, environment } = this.sources;
    const all = flag === CONNECTION ? CONNECTION_VARIABLES : [variableOf(flag.name)];
    // What the environment's own env file sets is no leftover, and beats the top of the config.
    const names = this.#isFixed(flag.name)
      ? all.filter((name) => variables.overrides(name) && !environment?.has(flag.name))
      : all;
    // The process beats `.env`, under either name.
    const isWeaker = (name: string): boolean => !!areFilesOurs && !!variables.pathOf(name);
    for (const name of names.toSorted((a, b) => +isWeaker(a) - +isWeaker(b))) {
      const [value, path] = [variables.valueOf(name), variables.pathOf(name)];
      if (!value) continue;
      const folder = path && areFilesOurs ? folderOf(path) : undefined;
      return { values: [value], source: path ? `${name} in ${path}` : name, folder };
    }
  }

  #templatesOf(name: string): readonly Template[] | undefined {
    return this.sources.environment?.get(name) ?? this.sources.config?.top.get(name);
  }

  #fromConfig(flag: Flag, templates = this.#templatesOf(flag.name)): Stated | undefined {
    const { config, variables } = this.sources;
    if (!config || !templates) return undefined;
    const values = templates.map((template) =>
      checked(expand(template, variables.valueOf), template, flag)
    );
    const source = `${flag.name} in ${config.path}`;
    return { values, source, folder: folderOf(config.path), locate: templates[0]?.locate };
  }

  /** Each source adds to the pairs of those below it. */
  #addPairs(flag: Flag, above: Stated | undefined): Stated | undefined {
    const { config, environment } = this.sources;
    const keyOf = (pair: string): string => pair.split("=")[0];
    const written = [config?.top, environment].flatMap((section) => section?.get(flag.name) ?? []);
    const templates = new Map(written.map((template) => [keyOf(template.text), template]));
    for (const pair of above?.values ?? []) templates.delete(keyOf(pair));
    const below = templates.size > 0 ? this.#fromConfig(flag, [...templates.values()]) : undefined;
    return above ? { ...above, values: [...below?.values ?? [], ...above.values] } : below;
  }
}

/** An empty connection would let another take its place, and `"db\new"` holds a line break. */
function checked(value: string, { key, text, locate }: Template, { type }: Flag): string {
  if (value.trim() === "") {
    throw new UsageError(`${key} is empty.`, {
      location: locate(),
      hint: text.includes("${")
        ? "Give its variable a value."
        : "Give it a value, or leave it out.",
    });
  }
  if (/path|url/.test(type) && /\p{Cc}/u.test(text)) {
    throw new UsageError(`${key} holds a control character.`, {
      location: locate(),
      hint: "Write a path with /, or put the text in 'single quotes'.",
    });
  }
  return value;
}

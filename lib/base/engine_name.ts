import { UsageError } from "./errors.ts";
import { nearest } from "./text.ts";

/** The engines, by their canonical names. `mysql` covers MariaDB. */
export const ENGINE_NAMES = ["sqlite3", "postgresql", "mysql"] as const;

export type EngineName = typeof ENGINE_NAMES[number];

const ALIASES = new Map<string, EngineName>([
  ["sqlite3", "sqlite3"],
  ["sqlite", "sqlite3"],
  ["postgresql", "postgresql"],
  ["postgres", "postgresql"],
  ["pg", "postgresql"],
  ["psql", "postgresql"],
  ["pgsql", "postgresql"],
  ["mysql", "mysql"],
  ["mariadb", "mysql"],
]);

export function findEngine(name: string): EngineName | undefined {
  return ALIASES.get(name.toLowerCase());
}

export function engineNamed(name: string): EngineName {
  const engine = findEngine(name);
  if (engine) return engine;
  const suggestion = nearest(name.toLowerCase(), [...ALIASES.keys()]);
  throw new UsageError(`Unknown database engine "${name}".`, {
    hint: (suggestion ? `Did you mean ${suggestion}? ` : "") +
      "--database takes sqlite3, postgresql or mysql; the connection goes in --connection.",
  });
}

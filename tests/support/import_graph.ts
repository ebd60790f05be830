/** Reads modules as text, so that type-only and dynamic imports count like any other. */
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path/posix";

export interface Module {
  /** From the project's root. */
  readonly path: string;
  /** Without comments, and without the text of strings and patterns. */
  readonly code: string;
  /** Our own modules by their paths, and others as they are written. */
  readonly imports: readonly string[];
}

const IMPORT = /(?:\bfrom|\bimport|\bimport\(|\bgetBuiltinModule\()\s*["'`]([^"'`\s]+)["'`]/g;
const COMMENT_OR_TEXT =
  /\/\/.*|\/\*[^]*?\*\/|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|(?<=[(,=:?!&|[>]\s*)\/(?:[^/\\\n[]|\\.|\[(?:[^\]\\\n]|\\.)*\])+\//g;

export function moduleOf(path: string, source: string): Module {
  const uncommented = source.replace(
    COMMENT_OR_TEXT,
    (found) => /^\/[/*]/.test(found) ? "" : found,
  );
  const imports = Array.from(
    uncommented.matchAll(IMPORT),
    ([, specifier]) => specifier.startsWith(".") ? join(dirname(path), specifier) : specifier,
  );
  return { path, code: uncommented.replace(COMMENT_OR_TEXT, '""'), imports };
}

export function productModules(root: string): Module[] {
  const inLib = readdirSync(join(root, "lib"), { recursive: true }).map((name) => `lib/${name}`);
  return ["main.ts", "mod.ts", ...inLib.filter((path) => path.endsWith(".ts"))]
    .map((path) => moduleOf(path, readFileSync(join(root, path), "utf8")));
}

/** One way round for each import that closes a circle. */
export function circlesIn(modules: readonly Module[]): string[] {
  const importsOf = new Map(modules.map(({ path, imports }) => [path, imports]));
  const circles: string[] = [];
  const finished = new Set<string>();
  function visit(path: string, trail: readonly string[]): void {
    if (trail.includes(path)) circles.push([...trail.slice(trail.indexOf(path)), path].join(" → "));
    if (trail.includes(path) || finished.has(path)) return;
    for (const next of importsOf.get(path) ?? []) visit(next, [...trail, path]);
    finished.add(path);
  }
  for (const { path } of modules) visit(path, []);
  return circles;
}

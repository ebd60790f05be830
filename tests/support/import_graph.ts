/** Parses modules, so that type-only and dynamic imports count like any other. */
import { readdirSync, readFileSync } from "node:fs";
import { builtinModules } from "node:module";
import { dirname, join } from "node:path/posix";
import config from "../../deno.json" with { type: "json" };

export interface Module {
  /** From the project's root. */
  readonly path: string;
  /** Every name that it refers to, and each member of one, as in `Date.now`. */
  readonly names: ReadonlySet<string>;
  /** Our own modules by their paths, Node's with `node:`, and others as they are written. */
  readonly imports: readonly string[];
}

export function moduleOf(path: string, source: string): Module {
  const names = new Set<string>();
  const imports: string[] = [];
  const addImport = (node) => node && imports.push(resolved(node.value ?? "(computed)", path));
  const visitors = {
    "ImportDeclaration, ImportExpression, ExportAllDeclaration, ExportNamedDeclaration": (node) =>
      addImport(node.source),
    TSImportType: (node) => addImport(node.argument.literal),
    CallExpression({ callee, arguments: [first] }) {
      if (callee.property?.name === "getBuiltinModule") addImport(first);
    },
    NewExpression({ callee, arguments: { length } }) {
      if (length === 0) names.add(`new ${callee.name}()`);
    },
    MetaProperty: ({ property }) => property.name === "meta" && names.add("import.meta"),
    Identifier(node) {
      const { parent } = node;
      const isMember = [parent.property, parent.key].includes(node) && !parent.computed;
      if (!isMember || parent.shorthand) names.add(node.name);
      else if (parent.object?.name) names.add(`${parent.object.name}.${node.name}`);
    },
  };
  Deno.lint.runPlugin({ name: "graph", rules: { read: { create: () => visitors } } }, path, source);
  return { path, names, imports };
}

function resolved(specifier: string, from: string): string {
  if (specifier.startsWith(".")) return join(dirname(from), specifier);
  if (specifier.startsWith(config.name)) {
    return join(config.exports[specifier.replace(config.name, ".")]);
  }
  return builtinModules.includes(specifier) ? specifier.replace(/^(node:)?/, "node:") : specifier;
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

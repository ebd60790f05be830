/** Holds the code to the floors that docs/architecture.md draws. */
import assert from "node:assert/strict";
import { ROOT } from "./support/cli.ts";
import { circlesIn, moduleOf, productModules } from "./support/import_graph.ts";

/** From the top. A folder may import from itself and from any floor below. */
const FLOORS = [
  ["main.ts"],
  ["cli"],
  ["mod.ts"],
  ["commands"],
  ["scratch"],
  ["run"],
  ["project"],
  ["engines"],
  ["files"],
  ["history"],
  ["sql", "schema"],
  ["base"],
  ["platform"],
];
const PURE = ["history", "sql", "schema", "base"];
const WITH_PACKAGES = ["engines", "project"];

const RUNTIME =
  /^(Deno|process|Buffer|Worker|globalThis|self|navigator|setImmediate|prompt|confirm|alert)$/;
const RUNTIME_MODULE = /^node:(fs|os|process|child_process|worker_threads|tty)\b/;
const IMPURE =
  /^(Date\.now|new Date\(\)|Temporal\.Now|performance|Math\.random|crypto|fetch|set(Timeout|Interval)|import\.meta)$/;
const PACKAGE = /^(?!node:)[^.]+$|^npm:/;

const folderOf = (path) => path.replace(/^lib\/([^/]+).*/, "$1");
const floorOf = (path) => FLOORS.findIndex((floor) => floor.includes(folderOf(path)));
const isOurs = (path) => /^(lib\/|\w+\.ts$)/.test(path);

function faultsOf({ path, names, imports }) {
  const folder = folderOf(path);
  const isPure = PURE.includes(folder);
  const named = (pattern) =>
    [...names].filter((name) => pattern.test(name)).map((name) => `names ${name}`);
  const isWrong = (target) => {
    if (target.startsWith("node:")) {
      return isPure || (folder !== "platform" && RUNTIME_MODULE.test(target));
    }
    if (PACKAGE.test(target)) return !WITH_PACKAGES.includes(folder) || target === "(computed)";
    if (!isOurs(target)) return isPure || !/^(resources\/|deno\.json$)/.test(target);
    if (folderOf(target) === "platform") return isPure;
    // The command line is built on the library's public face.
    if (folder === "cli" && folderOf(target) === "commands") return true;
    return folderOf(target) !== folder && floorOf(target) <= floorOf(path);
  };
  return [
    ...floorOf(path) === -1 ? ["is on no floor"] : [],
    ...imports.filter(isWrong).map((target) => `imports ${target}`),
    ...folder === "platform" || folder === "main.ts" ? [] : named(RUNTIME),
    ...isPure ? named(IMPURE) : [],
    ...named(/^console$/),
  ].map((fault) => `${path} ${fault}`);
}

const MODULES = productModules(ROOT);

Deno.test("imports point down, and only lib/platform touches the runtime", () => {
  assert.deepEqual(MODULES.flatMap(faultsOf), []);
});

Deno.test("no imports go in a circle", () => {
  assert.deepEqual(circlesIn(MODULES), []);
});

Deno.test("an engine's folder is loaded on demand, and knows of no other", () => {
  const engineOf = (path) => /^lib\/engines\/(?!net\/)(\w+)\//.exec(path)?.[1];
  const crossings = MODULES.flatMap(({ path, imports }) =>
    imports.filter((target) => engineOf(target) && engineOf(target) !== engineOf(path)).map(() =>
      path
    )
  );
  assert.deepEqual(new Set(crossings), new Set(["lib/engines/open.ts"]));
  assert.doesNotMatch(Deno.readTextFileSync(`${ROOT}/lib/engines/open.ts`), /from "\.\/\w+\//);
});

Deno.test("each kind of fault is seen", () => {
  const faults = [
    ["lib/sql/a.ts", 'import type { A } from "../history/a.ts";', "imports lib/history/a.ts"],
    ["lib/run/a.ts", 'await import("../commands/a.ts");', "imports lib/commands/a.ts"],
    ["lib/files/a.ts", 'export * from "../../mod.ts";', "imports mod.ts"],
    ["lib/sql/a.ts", 'import "../schema/a.ts";', "imports lib/schema/a.ts"],
    ["lib/base/a.ts", 'import { a } from "../platform/a.ts";', "imports lib/platform/a.ts"],
    ["lib/base/a.ts", 'import { a } from "node:util";', "imports node:util"],
    ["lib/files/a.ts", 'import { a } from "node:fs";', "imports node:fs"],
    ["lib/engines/a.ts", "const a = /[\"']/.test(`${Deno.pid}`);", "names Deno"],
    ["lib/history/a.ts", "const a = Date.now();", "names Date.now"],
    ["lib/files/a.ts", 'import "@mutastructura/mutastructura";', "imports mod.ts"],
    ["lib/files/a.ts", 'import "fs";', "imports node:fs"],
    ["lib/files/a.ts", 'import "postgres";', "imports postgres"],
    ["lib/files/a.ts", 'import "../../scripts/a.ts";', "imports scripts/a.ts"],
    ["lib/files/a.ts", "type A = import('../run/a.ts').A;", "imports lib/run/a.ts"],
    ["lib/engines/a.ts", "import(path);", "imports (computed)"],
    ["lib/base/a.ts", "const a = { ...process?.env };", "names process"],
    ["lib/base/a.ts", "const a = new Date;", "names new Date()"],
    ["lib/commands/a.ts", "console.log(`/*`);", "names console"],
    ["lib/tools/a.ts", "", "is on no floor"],
  ];
  for (const [path, source, fault] of faults) {
    assert.deepEqual(faultsOf(moduleOf(path, source)), [`${path} ${fault}`]);
  }
  assert.deepEqual(faultsOf(moduleOf("lib/base/a.ts", '// Deno\nconst a = "Deno";')), []);
  const circle = [
    moduleOf("a.ts", 'import type {} from "./b.ts"'),
    moduleOf("b.ts", 'import("./a.ts")'),
  ];
  assert.deepEqual(circlesIn(circle), ["a.ts → b.ts → a.ts"]);
});

import assert from "node:assert/strict";
import manifest from "../deno.json" with { type: "json" };
import npmManifest from "../package.json" with { type: "json" };
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { existsSync, globSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { bundle, RUN_ENVIRONMENT, RUN_FLAGS } from "../scripts/packaging/bundle.ts";
import { compileNative } from "../scripts/packaging/native.ts";
import { targetNamed } from "../scripts/packaging/targets.ts";
import { folder, ROOT } from "./support/cli.ts";
import { ENGINES, testEachEngine } from "./support/databases.ts";
import { freePort } from "./support/servers.ts";

const TABLE = { "migrations/1_notes.sql": "CREATE TABLE notes (id INTEGER);" };

async function execute(program, args, options) {
  const { code, stdout, stderr } = await new Deno.Command(program, { args, ...options }).output();
  return { code, output: Buffer.concat([stdout, stderr]).toString() };
}

async function compile(args, env) {
  const out = folder().path;
  const script = ["run", "-A", "scripts/compile.ts", "--out", out];
  return { out, ...await execute(Deno.execPath(), [...script, ...args], { cwd: ROOT, env }) };
}

/** An environment in which deno compile finds no base, in its cache or by download. */
async function withoutBase() {
  const { denoDir } = JSON.parse((await execute(Deno.execPath(), ["info", "--json"])).output);
  const DENO_DIR = folder().path;
  Deno.mkdirSync(join(DENO_DIR, "dl"));
  for (const kept of globSync(["npm", "dl/esbuild*"], { cwd: denoDir })) {
    Deno.symlinkSync(join(denoDir, kept), join(DENO_DIR, kept));
  }
  return { DENO_DIR, HTTPS_PROXY: `http://127.0.0.1:${freePort()}`, NO_PROXY: "", no_proxy: "" };
}

let building;

/** The offline form, built once for all the tests that run it. */
async function offline() {
  const { out, code, output } = await (building ??= compile(["--offline"]));
  assert.equal(code, 0, output);
  return join(out, "mutastructura");
}

/** Runs with a home folder and nothing else in the environment. */
function launch(executable, home, args, cwd) {
  return execute(executable, args, { clearEnv: true, env: { HOME: home.path }, cwd: cwd?.path });
}

const sharedHome = folder();

testEachEngine("the executable migrates, whatever lies in the working folder", async (db) => {
  const work = folder({
    ...TABLE,
    "deno.json": "{ broken",
    "package.json": "{ broken",
    ".env": "MUTASTRUCTURA_TABLE=wrong",
  });
  const { code, output } = await launch(await offline(), sharedHome, ["-c", db.connection], work);
  assert.equal(code, 0, output);
  assert.deepEqual(await db.rows("SELECT name FROM migrations_history"), [["1_notes.sql"]]);
  assert.equal(await db.value("SELECT count(*) FROM notes"), "0");
});

Deno.test("the executable names its form and passes exit codes on", async () => {
  const { output } = await launch(await offline(), sharedHome, ["--version"]);
  assert.ok(output.includes(manifest.version) && output.includes("offline executable"), output);
  assert.equal((await launch(await offline(), sharedHome, ["--no such option"])).code, 2);
});

Deno.test("a build comes with checksums and licences", async () => {
  const out = join(await offline(), "..");
  const line = (name) =>
    `${createHash("sha256").update(readFileSync(join(out, name))).digest("hex")}  ${name}\n`;
  const sums = readFileSync(join(out, "SHA256SUMS"), "utf8");
  assert.equal(sums, line("NOTICES.txt") + line("mutastructura"));
  const notices = readFileSync(join(out, "NOTICES.txt"), "utf8");
  for (const name of ["mysql2", "iconv-lite", "postgres", "deno"]) {
    assert.match(notices, new RegExp(`^${name} \\d`, "m"));
  }
  assert.doesNotMatch(notices, /fast-check/);
});

Deno.test("first runs at once share one private cache, which mends itself", async () => {
  const [executable, home] = [await offline(), folder()];
  const runs = await Promise.all([1, 2, 3].map(() => launch(executable, home, ["--version"])));
  assert.deepEqual(runs.map(({ code }) => code), [0, 0, 0]);
  const [cache, ...others] = globSync(join(home.path, ".cache/mutastructura/*"));
  assert.deepEqual(others, []);
  assert.equal(Deno.statSync(cache).mode & 0o777, 0o700);
  assert.deepEqual(readdirSync(cache).filter((name) => name.startsWith("unpacking")), []);

  Deno.removeSync(join(cache, "main.js"));
  assert.equal((await launch(executable, home, ["--version"])).code, 0);
});

Deno.test(
  "a cache folder of another user's is passed over",
  { ignore: Deno.uid() !== 0 },
  async () => {
    const foreign = folder({ "mutastructura/theirs": "" });
    Deno.chownSync(join(foreign.path, "mutastructura"), 65534, 65534);
    const env = { XDG_CACHE_HOME: foreign.path, HOME: sharedHome.path };
    assert.equal((await execute(await offline(), ["--version"], { env })).code, 0);
    assert.deepEqual(readdirSync(join(foreign.path, "mutastructura")), ["theirs"]);
  },
);

Deno.test("a damaged executable says so and unpacks nothing", async () => {
  const home = folder({ copy: readFileSync(await offline()).subarray(0, 1e6) });
  const { code, output } = await launch("/bin/sh", home, [join(home.path, "copy"), "--version"]);
  assert.equal(code, 1);
  assert.match(output, /is damaged/);
  assert.deepEqual(globSync(join(home.path, ".cache/mutastructura/*/*")), []);
});

Deno.test("the npm launcher's and the image's settings match the build's", () => {
  assert.equal(npmManifest.version, manifest.version);
  const [, runtime] = npmManifest.scripts.prepare.match(/deno@(\S+)/);
  assert.deepEqual(new Set(Object.values(npmManifest.optionalDependencies)), new Set([runtime]));

  const recipe = readFileSync(join(ROOT, "scripts/packaging/Containerfile"), "utf8");
  assert.deepEqual(JSON.parse(recipe.match(/^ENTRYPOINT (.*)/m)[1]).slice(2, -1), RUN_FLAGS);
  for (const pair of Object.entries(RUN_ENVIRONMENT)) assert.ok(recipe.includes(pair.join("=")));
});

Deno.test("deno compile embeds the three init files and no node_modules", async () => {
  const work = folder().path;
  await bundle(join(work, "bundle"));
  await compileNative(join(work, "bundle"), targetNamed(), join(work, "out"), Deno.execPath());
  const output = readFileSync(join(work, "out"), "latin1");

  for (const engine of ENGINES) {
    const path = join(ROOT, "resources/application-migrations", engine, "mutastructura-init.sql");
    // The bundler may escape quotes and line ends.
    const pieces = readFileSync(path, "latin1").split(/[^\w ,;()=.-]+/);
    assert.ok(new RegExp(pieces.map(RegExp.escape).join("[^]{0,24}?")).test(output), engine);
  }
  const mentions = (text) => text.match(/node_modules\/|"n":"node_modules"/g)?.length;
  assert.equal(mentions(output), mentions(readFileSync(Deno.execPath(), "latin1")));
});

Deno.test("an executable that cannot migrate is not delivered", async () => {
  // With Deno itself as its base, the output compiles but is not the program.
  const { out, code, output } = await compile([], { DENORT_BIN: Deno.execPath() });
  assert.equal(code, 1);
  assert.match(output, /mutastructura (migrate failed|ran, but did not migrate)/);
  assert.deepEqual(readdirSync(out), []);
});

Deno.test("without a base, --native-only fails and the default turns to the offline form", async () => {
  await offline();
  const env = await withoutBase();
  const strict = await compile(["--native-only"], env);
  assert.equal(strict.code, 1);
  assert.match(strict.output, /denort/);
  assert.equal(existsSync(join(strict.out, "mutastructura")), false);

  const lenient = await compile([], env);
  assert.match(lenient.output, /cannot download its base runtime/);
  assert.match(lenient.output, /offline executable, .* ran a migration/);
  // The same sources give the same bytes.
  assert.deepEqual(
    readFileSync(join(lenient.out, "SHA256SUMS")),
    readFileSync(join(await offline(), "../SHA256SUMS")),
  );
});

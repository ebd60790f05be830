/** Runs the examples in the docs. An `sql` block that names a path is a file for those after it. */
import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parse } from "../lib/cli/arguments.ts";
import { COMMANDS, FLAGS } from "../lib/cli/command_table.ts";
import { folder, ROOT, run } from "./support/cli.ts";

const PAGES = [
  "README.md",
  "CONTRIBUTING.md",
  ...readdirSync(join(ROOT, "docs")).map((name) => `docs/${name}`),
];
const read = (page) => readFileSync(join(ROOT, page), "utf8");
const timeless = (text) => text.replace(/\b[\d.]+ m?s\b/g, "some time");
const wordsOf = (line) =>
  line.replace(/\s+[#>|].*/, "").match(/"[^"]*"|'[^']*'|\S+/g).map((word) =>
    word.replace(/^["']|["']$/g, "")
  );

async function replay(transcript, cwd, env) {
  for (const exchange of transcript.split(/^\$ /m).slice(1)) {
    const [line, ...expected] = exchange.split("\n");
    const [program, ...args] = wordsOf(line);
    if (program === "export") {
      Object.assign(env, Object.fromEntries([args[0].split("=")]));
      continue;
    }
    assert.equal(program, "mutastructura");
    const { stdout, stderr } = await run(args, { cwd, env });
    assert.equal(timeless(stdout + stderr), timeless(expected.join("\n")), line);
  }
}

/** Returns what the example prints. */
async function execute(code, cwd) {
  const script = join(cwd, "example.ts");
  Deno.writeTextFileSync(
    script,
    code.replace("@mutastructura/mutastructura", join(ROOT, "mod.ts")),
  );
  const args = ["run", "-A", "--config", join(ROOT, "deno.json"), script];
  const options = { args, cwd, env: { NO_COLOR: "1" } };
  const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), options).output();
  assert.ok(success, new TextDecoder().decode(stderr));
  return new TextDecoder().decode(stdout);
}

/** An example says what it prints in comments, a line after each arrow. */
async function checkExample(code, cwd) {
  const promised = Array.from(code.matchAll(/\/\/ → (.*)/g), ([, line]) => `${line}\n`);
  assert.notDeepEqual(promised, [], "The example does not say what it prints.");
  assert.equal(await execute(code, cwd), promised.join(""));
}

function anchorsOf(page) {
  return Array.from(
    read(page).matchAll(/^#+ (.*)/gm),
    ([, title]) => title.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-"),
  );
}

for (const page of PAGES) {
  Deno.test(`the examples and links of ${page} work`, async () => {
    const files = folder();
    const env = {};
    for (const [, language, path, body] of read(page).matchAll(/^```(\w+) ?(.*)\n([^]*?)^```$/gm)) {
      if (path) files.write(path, body);
      else if (language === "console") await replay(body, files.path, env);
      else if (language === "ts") await checkExample(body, files.path);
      else if (language === "sh") {
        // These need a server or a folder of the reader's, so only their options are checked.
        for (
          const [line] of body.replaceAll("\\\n", "").matchAll(
            /^mutastructura\b(?!.*--env-file).*/gm,
          )
        ) parse(wordsOf(line).slice(1));
      }
    }
    for (const [link, target, anchor] of read(page).matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)/g)) {
      const path = target ? join(dirname(page), target) : page;
      assert.ok(existsSync(join(ROOT, path)), link);
      if (anchor) assert.ok(anchorsOf(path).includes(anchor), link);
    }
  });
}

Deno.test("the example in mod.ts works", async () => {
  const [, code] = /```ts\n([^]*?)```/.exec(read("mod.ts").replace(/^ \* ?/gm, ""));
  await checkExample(code.replace("examples/", `${ROOT}/examples/`), folder().path);
});

Deno.test("the reference names every command and option", () => {
  for (const name of Object.keys(COMMANDS)) {
    assert.match(read("docs/commands.md"), new RegExp(`^(## |\\| \`|\`)${name}\\b`, "m"));
  }
  for (const name of Object.keys(FLAGS)) {
    assert.match(read("docs/commands.md"), new RegExp(`\`--${name}[\` ]`));
  }
});

Deno.test("the example project migrates, and its undo files hold", async () => {
  const options = ["-c", "example.sqlite", "-m", join(ROOT, "examples/library")];
  const cwd = folder().path;
  assert.match((await run(options, { cwd })).stdout, /Applied 4 migrations/);
  assert.match(
    (await run(["verify", ...options], { cwd })).stdout,
    /Verified 4 migrations; 3 also/,
  );
});

import assert from "node:assert/strict";
import { flagsOf } from "../../lib/cli/command.ts";
import { COMMANDS, FLAGS } from "../../lib/cli/command_table.ts";
import { COMMAND, folder, run } from "../support/cli.ts";

const inMemory = (files) => ["-c", ":memory:", "-m", folder(files).path];

Deno.test("wrong usage exits 2 and suggests what was meant", async () => {
  const cases = [
    [["stauts"], /Did you mean status\?/],
    [["down"], /Did you mean rollback\?/],
    [["--dryrun"], /Did you mean --dry-run\?/],
    [["status", "--steps", "1"], /status does not take --steps[^]*rollback/],
    [["--connection", "--json"], /--connection needs a value/],
    [["--wait", "soon"], /such as 500ms/],
    [["baseline"], /takes one NAME/],
    [[], /No database is given/],
  ];
  for (const [args, wording] of cases) {
    const { code, stderr } = await run(args);
    assert.equal(code, 2, String(args));
    assert.match(stderr, wording);
  }
});

Deno.test("a missing or empty folder is an error that creates nothing", async () => {
  const { path } = folder({ "empty/notes.txt": "" });
  for (const [migrations, wording] of [["none", /does not exist/], ["empty", /no migrations in/]]) {
    const { code, stderr } = await run(["-c", "app.sqlite", "-m", migrations], { cwd: path });
    assert.equal(code, 1);
    assert.match(stderr, wording);
  }
  assert.deepEqual([...Deno.readDirSync(path)].map(({ name }) => name), ["empty"]);
});

Deno.test("with --json, stdout is one document on failure too", async () => {
  const { code, stdout } = await run([
    "--json",
    ...inMemory({ "1.sql": "SELECT 1;", "2.sql": "oops;" }),
  ]);
  const { error } = JSON.parse(stdout);
  assert.deepEqual([code, error.code, error.completed, error.failed, error.location.line], [
    1,
    "migration",
    ["1.sql"],
    "2.sql",
    1,
  ]);
  assert.equal(JSON.parse((await run(["--json", "--nope"])).stdout).error.code, "usage");
});

Deno.test("--quiet prints nothing when all is well", async () => {
  assert.deepEqual(await run(["-q", ...inMemory({ "1.sql": "" })]), {
    code: 0,
    stdout: "",
    stderr: "",
  });
});

Deno.test("control characters in a name or a file reach no terminal", async () => {
  const { stdout, stderr } = await run(
    inMemory({ "1\x1b[2J.sql": "", "2.sql": "oops \x1b]0;title\x07;" }),
  );
  assert.match(stdout, /1\\u001b\[2J\.sql/);
  assert.equal(`${stdout}${stderr}`.includes("\x1b"), false);
});

Deno.test("a closed pipe does not stop the run", async () => {
  const { path } = folder({
    "m/1.sql": "CREATE TABLE t (n);",
    "m/2.sql": "INSERT INTO t VALUES (1);",
  });
  const args = ["-c", `${path}/app.sqlite`, "-m", `${path}/m`];
  const child = new Deno.Command(COMMAND[0], {
    args: [...COMMAND.slice(1), ...args],
    stdout: "piped",
  }).spawn();
  await child.stdout.cancel();
  assert.equal((await child.status).code, 0);
  assert.equal((await run(["status", "--check", ...args])).code, 0);
});

Deno.test("--version names the runtime and SQLite", async () => {
  assert.match(
    (await run(["--version"])).stdout,
    /^mutastructura \d+\.\d+\.\d+ \(.*Deno \d.*SQLite 3\./,
  );
});

Deno.test("every command has help with its options and examples", async () => {
  for (const [name, { flags }] of Object.entries(COMMANDS)) {
    const { stdout } = await run([name, "--help"]);
    assert.match(stdout, new RegExp(`Examples:\n  mutastructura ${name} `));
    for (const { name: flag } of flags) {
      assert.ok(stdout.includes(`--${flag} `), `${name} --${flag}`);
    }
  }
});

Deno.test("bash completes commands, options and values", async () => {
  const script = (await run(["completions", "bash"])).stdout;
  async function complete(...words) {
    const ask = `COMP_WORDS=(mutastructura ${
      words.join(" ")
    }); COMP_CWORD=${words.length}; _mutastructura; echo "\${COMPREPLY[@]}"`;
    const { stdout } = await new Deno.Command("bash", { args: ["-c", script + ask] }).output();
    return new TextDecoder().decode(stdout).trim();
  }
  assert.equal(await complete("ro"), "rollback");
  assert.equal(await complete("rollback", "--al"), "--all --allow-irreversible --allow-include");
  assert.equal(await complete("--order", "=", "n"), "natural numeric");
  assert.equal(await complete("repair", "--statement", "r"), "redo");
});

Deno.test("the completions of zsh and fish offer every command and flag", async () => {
  for (const [shell, lead] of [["zsh", "--"], ["fish", "-l "]]) {
    const { stdout } = await run(["completions", shell]);
    const words = [...Object.keys(COMMANDS), ...Object.keys(FLAGS).map((name) => lead + name)];
    assert.deepEqual(words.filter((word) => !stdout.includes(word)), []);
  }
});

Deno.test("a command cannot redefine another's flag", () => {
  for (const flag of [{ name: "steps", type: "switch" }, { name: "colour", short: "c" }]) {
    assert.throws(() => flagsOf({ ...COMMANDS, other: { flags: [flag] } }), /define --\w+/);
  }
});

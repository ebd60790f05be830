#!/usr/bin/env node
// The npm package's command: runs the bundle on the Deno binary that npm installed beside it.
import { spawn } from "node:child_process";
import { createRequire } from "node:module";
import { constants } from "node:os";
import process from "node:process";
import { isatty } from "node:tty";

const require = createRequire(import.meta.url);
const { entry, flags, environment } = require("../dist/bundle/launch.json");
const onWindows = process.platform === "win32";

function fail(message) {
  console.error(`mutastructura: ${message}`);
  process.exit(1);
}

function findRuntime() {
  const libc = process.platform === "linux" ? "-glibc" : "";
  const name = `@deno/${process.platform}-${process.arch}${libc}`;
  try {
    return require.resolve(`${name}/${onWindows ? "deno.exe" : "deno"}`);
  } catch {
    fail(`${name} is not installed. Install again without --omit=optional; on Linux, use glibc.`);
  }
}

const runtime = findRuntime();
const args = [
  "run",
  ...flags,
  require.resolve(`../dist/bundle/${entry}`),
  ...process.argv.slice(2),
];
const env = { ...process.env, ...environment, MUTASTRUCTURA_FORM: "npm package" };

// From Node.js 22.15 on, no parent has to stay behind to pass signals on.
if (process.execve && !onWindows) process.execve(runtime, [runtime, ...args], env);

const child = spawn(runtime, args, { env, stdio: "inherit" });
child.on("error", (error) => fail(`Cannot start ${runtime}: ${error.message}`));
child.on("exit", (code, signal) => process.exit(code ?? 128 + constants.signals[signal]));
for (const signal of ["SIGTERM", "SIGHUP"]) process.on(signal, () => child.kill(signal));
// A terminal sends Ctrl-C to the child itself, which must not get it twice.
process.on("SIGINT", () => [0, 1, 2].some(isatty) || child.kill("SIGINT"));

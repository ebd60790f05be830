import { COMMANDS } from "./command_table.ts";
import { COMMON_FLAGS, type Flag } from "./flags.ts";
import type { Line } from "./terminal.ts";

const WIDTH = 80;
const ABOUT = "Applies a folder of SQL migrations to SQLite, PostgreSQL or MySQL/MariaDB";

export function helpFor(command: string | undefined): Line[] {
  const name = command ?? "migrate";
  const { summary, argument, flags, examples } = COMMANDS[name];
  const usage = [command ?? "[command]", argument?.name, "[options]"].filter(Boolean).join(" ");
  const commands = Object.entries(COMMANDS).map(([name, { argument, summary }]) =>
    row(`${name} ${argument?.name ?? ""}`, summary, 19)
  );
  return [
    [`${command ? summary : ABOUT}.`],
    ...section("Usage", [[`  mutastructura ${usage}`]]),
    ...section("Commands", command ? [] : commands),
    ...section(`Options of ${name}`, flags.map(flagRow)),
    ...section("Options of every command", COMMON_FLAGS.map(flagRow)),
    ...section("Examples", examples.map((example) => [`  mutastructura ${name} ${example}`])),
    [],
    ["A setting comes from its flag, else from MUTASTRUCTURA_<NAME>, else from"],
    ["mutastructura.toml. The connection may also come from DATABASE_URL."],
    ["Exit codes: 0 done, 1 failed, 2 wrong usage, 3 a check has findings."],
    ...command ? [] : [["`mutastructura COMMAND --help` has each command's options and examples."]],
  ];
}

function section(title: string, lines: readonly Line[]): Line[] {
  return lines.length === 0 ? [] : [[], [{ bold: `${title}:` }], ...lines];
}

function flagRow({ name, short, value = "", help }: Flag): Line {
  return row(`${short ? `-${short},` : "   "} --${name} ${value}`, help, 31);
}

function row(term: string, meaning: string, width: number): Line {
  const indent = " ".repeat(width + 2);
  const lines = meaning.match(new RegExp(`\\S.{0,${WIDTH - indent.length - 2}}(?= |$)`, "g")) ?? [];
  return ["  ", { cyan: term.padEnd(width) }, { block: lines.join("\n"), indent }];
}

import { UsageError } from "../../mod.ts";
import { type Commands, flagsOf } from "./command.ts";
import { COMMON_FLAGS, type Flag } from "./flags.ts";

const NAMES_FILE = /path|url/;
const SHELLS = new Map([["bash", bash], ["zsh", zsh], ["fish", fish]]);

export function completionsFor(shell: string, commands: Commands): string {
  const write = SHELLS.get(shell);
  if (write) return `${write(commands).join("\n")}\n`;
  throw new UsageError(`There are no completions for "${shell}".`, {
    hint: "Use bash, zsh or fish.",
  });
}

function quoted(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}

function argumentChoices(commands: Commands): [command: string, choices: string][] {
  return Object.entries(commands).flatMap(([name, { argument }]) =>
    argument?.choices ? [[name, argument.choices.join(" ")]] : []
  );
}

function bash(commands: Commands): string[] {
  const dashed = (flags: readonly Flag[]): string => flags.map(({ name }) => `--${name}`).join(" ");
  const values = Object.values(flagsOf(commands)).flatMap(({ name, type, short, choices = [] }) => {
    return type === "switch"
      ? []
      : [`    --${name}${short ? `|-${short}` : ""}) words="${choices.join(" ")}" ;;`];
  });
  const firstFlags = dashed([...COMMON_FLAGS, ...commands.migrate.flags]);
  const first = `${Object.keys(commands).join(" ")} ${firstFlags}`;
  return [
    "_mutastructura() {",
    `  local word words="${first}"`,
    '  local current="${COMP_WORDS[COMP_CWORD]#=}" previous="${COMP_WORDS[COMP_CWORD-1]}"',
    '  [ "$previous" = = ] && previous="${COMP_WORDS[COMP_CWORD-2]}"',
    '  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do',
    '    case "$word" in',
    ...Object.entries(commands).map(([name, { flags }]) =>
      `      ${name}) words="${dashed([...flags, ...COMMON_FLAGS])}"; break ;;`
    ),
    "    esac",
    "  done",
    '  case "$previous" in',
    ...argumentChoices(commands).map(([name, choices]) => `    ${name}) words="${choices}" ;;`),
    ...values,
    "  esac",
    '  COMPREPLY=($(compgen -W "$words" -- "$current"))',
    "}",
    "complete -o default -F _mutastructura mutastructura",
  ];
}

function zsh(commands: Commands): string[] {
  const specs = (flags: readonly Flag[]): string =>
    flags.flatMap(({ name, type, short, help, value, choices }) => {
      const action = choices ? `(${choices.join(" ")})` : NAMES_FILE.test(type) ? "_files" : " ";
      const [equals, argument] = type === "switch" ? ["", ""] : ["=", `:${value}:${action}`];
      const spellings = [`--${name}${equals}`, ...short ? [`-${short}`] : []];
      return spellings.map((spelling) => quoted(`*${spelling}[${help}]${argument}`));
    }).join(" ");
  const described = Object.entries(commands).map(([name, { summary }]) => `${name}\\:"${summary}"`);
  const anyCommand = quoted(`1:command:((${described.join(" ")}))`);
  return [
    "#compdef mutastructura",
    "_mutastructura() {",
    `  local -a common=(${specs(COMMON_FLAGS)}) before=(\${words[2,CURRENT-1]})`,
    `  case "\${before[(r)(${Object.keys(commands).join("|")})]}" in`,
    ...Object.entries(commands).map(([name, { flags, argument }]) => {
      const action = argument?.choices ? `(${argument.choices.join(" ")})` : " ";
      const second = argument ? quoted(`2:${argument.name}:${action}`) : "";
      return `    ${name}) _arguments $common ${specs(flags)} '1:command:(${name})' ${second} ;;`;
    }),
    `    *) _arguments $common ${specs(commands.migrate.flags)} ${anyCommand} ;;`,
    "  esac",
    "}",
    'if [ "${funcstack[1]}" = _mutastructura ]; then _mutastructura; else compdef _mutastructura mutastructura; fi',
  ];
}

function fish(commands: Commands): string[] {
  const complete = (rest: string): string => `complete -c mutastructura ${rest}`;
  const option = ({ name, type, short, help, choices }: Flag, condition = ""): string => {
    const value = type === "switch"
      ? ""
      : NAMES_FILE.test(type)
      ? "-rF "
      : `-x -a ${quoted(choices?.join(" ") ?? "")} `;
    return complete(
      `${condition}-l ${name} ${short ? `-s ${short} ` : ""}${value}-d ${quoted(help)}`,
    );
  };
  const noCommand = `-n 'not __fish_seen_subcommand_from ${Object.keys(commands).join(" ")}' `;
  return [
    complete("-f"),
    ...commands.migrate.flags.map((flag) => option(flag, noCommand)),
    ...COMMON_FLAGS.map((flag) => option(flag)),
    ...Object.entries(commands).flatMap(([name, { summary, flags }]) => [
      complete(`${noCommand}-a ${name} -d ${quoted(summary)}`),
      ...flags.map((flag) => option(flag, `-n '__fish_seen_subcommand_from ${name}' `)),
    ]),
    ...argumentChoices(commands).map(([name, choices]) =>
      complete(`-n '__fish_seen_subcommand_from ${name}' -a '${choices}'`)
    ),
  ];
}

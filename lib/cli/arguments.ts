/** Arguments → a command and the flags that it was given. */
import { parseArgs } from "node:util";
import { UsageError } from "../../mod.ts";
import { COMMANDS, FLAGS } from "./command_table.ts";
import { COMMON_FLAGS } from "./flags.ts";
import { flagCalled, misplacedFlag, unknownCommand, unknownFlag } from "./hints.ts";

export interface Invocation {
  /** Absent if the user named none. */
  readonly command?: string;
  readonly argument?: string;
  /** The values of each flag, by its name. */
  readonly given: ReadonlyMap<string, readonly string[]>;
}

export function parse(args: readonly string[]): Invocation {
  const options = Object.fromEntries(
    Object.values(FLAGS).map(({ name, type, short }) =>
      [name, { type: type === "switch" ? "boolean" : "string", ...short && { short } }] as const
    ),
  );
  const { tokens } = parseArgs({ args: [...args], options, strict: false, tokens: true });
  const words = tokens.flatMap((token) => token.kind === "positional" ? [token.value] : []);
  const given = new Map<string, string[]>();
  if (words[0] === "help" || words[0] === "version") given.set(words.splice(0, 1)[0], ["true"]);

  const named = tokens.filter((token) => token.kind === "option");
  // The value of an unknown flag would be taken for the command.
  for (const { name, rawName, index } of named) {
    // Flyway and the Go tools write `-dir`, which would read as `-d ir`.
    const [typed, word] = /^-(\w[\w.-]{2,})(?==|$)/.exec(args[index]) ?? [];
    if (typed && flagCalled(word)) throw unknownFlag(word, typed);
    if (!Object.hasOwn(FLAGS, name)) throw unknownFlag(name, rawName);
  }
  const [command, ...rest] = words;
  if (command !== undefined && !Object.hasOwn(COMMANDS, command)) throw unknownCommand(command);
  const allowed = [...COMMON_FLAGS, ...COMMANDS[command ?? "migrate"].flags];

  for (const { name, rawName, value, inlineValue } of named) {
    const flag = allowed.find((flag) => flag.name === name);
    if (!flag) throw misplacedFlag(name, command ?? "migrate");
    const isSwitch = flag.type === "switch";
    if (!isSwitch && (!value || (!inlineValue && /^--?[a-z]/.test(value)))) {
      throw new UsageError(`${rawName} needs a value.`, {
        hint: `As in --${name} ${flag.value}.`,
      });
    }
    given.set(name, [...given.get(name) ?? [], value ?? "true"]);
  }
  const argument = asksAboutUs(given) ? undefined : argumentOf(command ?? "migrate", rest);
  return { command, argument, given };
}

/** Help and the version need no argument, and no settings. */
export function asksAboutUs(given: Invocation["given"]): boolean {
  return given.has("help") || given.has("version");
}

function argumentOf(command: string, words: readonly string[]): string | undefined {
  const { argument, examples } = COMMANDS[command];
  if (argument && (words.length === 1 || (words.length > 1 && argument.isPhrase))) {
    return words.join(" ");
  }
  if (!argument && words.length === 0) return undefined;
  // Several tools have `migrate up`, `migrate down` and so on.
  const meant = command === "migrate" &&
    Object.keys(COMMANDS).find((name) =>
      [name, ...COMMANDS[name].otherNames ?? []].includes(words[0])
    );
  throw new UsageError(`${command} takes ${argument ? `one ${argument.name}` : "no argument"}.`, {
    hint: meant
      ? `Did you mean \`mutastructura ${meant}\`?`
      : `For example: mutastructura ${command} ${examples[0]}`,
  });
}

/** What to say to a word that we do not know, be it mistyped or another tool's. */
import { UsageError } from "../../mod.ts";
import { nearest } from "../base/text.ts";
import { COMMANDS, FLAGS } from "./command_table.ts";

/** Whichever way a tool joins its words. */
function folded(name: string): string {
  return name.toLowerCase().replace(/[-_]/g, "");
}

/** The flag that has this name, here or in another tool. Flyway's `placeholders.key` counts. */
export function flagCalled(word: string): string | undefined {
  const wanted = folded(word.replace(/\..*/s, ""));
  return Object.values(FLAGS).find(({ name, option = name, otherNames = [] }) =>
    [name, option, ...otherNames].some((known) => folded(known) === wanted)
  )?.name;
}

function flagMeantBy(word: string): string | undefined {
  // Two edits turn any short word into another.
  const reach = word.length > 4 ? undefined : 1;
  return flagCalled(word) ??
    (word.length > 1 ? nearest(word, Object.keys(FLAGS), reach) : undefined);
}

export function unknownFlag(name: string, typed: string): UsageError {
  const meant = flagMeantBy(name);
  return new UsageError(`Unknown option ${typed}.`, {
    hint: meant
      ? `Did you mean --${meant}?`
      : /^(user(name)?|password|host|port|dbname)$/.test(name)
      ? "That goes in the connection: --connection postgresql://user:password@host:port/name"
      : "`mutastructura --help` lists the options.",
  });
}

export function misplacedFlag(flag: string, command: string): UsageError {
  const owners = Object.keys(COMMANDS).filter((name) =>
    COMMANDS[name].flags.some(({ name }) => name === flag)
  );
  const own = COMMANDS[command].flags.find(({ otherNames }) => otherNames?.includes(flag));
  return new UsageError(`${command} does not take --${flag}.`, {
    hint: own ? `Did you mean --${own.name}?` : `That option is for ${owners.join(", ")}.`,
  });
}

export function hintForKey(key: string): string {
  const meant = /^env(s|ironments?)$/.test(key) ? "env" : flagMeantBy(key);
  if (meant === "env") return "An environment starts with a line such as [env.dev].";
  if (!meant) return "The keys are the long options that `mutastructura --help` lists.";
  return FLAGS[meant].flagOnly || meant === "config"
    ? `--${meant} is a flag only. Give it on the command line.`
    : `Did you mean ${meant}?`;
}

export function unknownCommand(word: string): UsageError {
  const names = Object.keys(COMMANDS);
  const meant = names.find((name) => COMMANDS[name].otherNames?.includes(word)) ??
    nearest(word.toLowerCase(), names);
  const isConnection = /[:/.=]/.test(word);
  return new UsageError(
    isConnection ? "The first argument must be a command." : `Unknown command "${word}".`,
    {
      hint: isConnection
        ? "A database goes after --connection, and a folder after --migrations."
        : meant
        ? `Did you mean ${meant}?`
        : "`mutastructura --help` lists the commands.",
    },
  );
}

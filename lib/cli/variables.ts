/** The `MUTASTRUCTURA_*` variables: what each flag's is called, and which look misspelt. */
import type { Finding } from "../../mod.ts";
import { nearest } from "../base/text.ts";
import { IS_WINDOWS } from "../platform/process.ts";
import { FLAGS } from "./command_table.ts";

const PREFIX = "MUTASTRUCTURA";
/** Ours that belong to no flag, and those that Kubernetes and Docker set for a service of our name. */
const NO_SETTING =
  /^(DEBUG|FORM|DEFAULT_MIGRATIONS|TEST_.*|(.*_)?(SERVICE_HOST|SERVICE_PORT(_.*)?|PORT(_\d+_[A-Z_]+)?))$/;

export function variableOf(name: string): string {
  return `${PREFIX}_${suffixOf(name)}`;
}

export function misspeltVariables(environment: Readonly<Record<string, string>>): Finding[] {
  return Object.keys(environment).sort().flatMap((name) => {
    const meant = /^MU/i.test(name) && environment[name] ? meantBy(name) : undefined;
    // Windows takes a name in any letter case.
    if (!meant || (IS_WINDOWS && meant === name.toUpperCase())) return [];
    const message = `The variable ${name} is not a setting, and has no effect.`;
    return [{ kind: "unknown-variable", name, message, hint: `Did you mean ${meant}?` }];
  });
}

function meantBy(name: string): string | undefined {
  const [, prefix = "", suffix = ""] = /^([^_]{11,})_(.*)$/.exec(name.toUpperCase()) ?? [];
  const flags = Object.keys(FLAGS);
  if (!nearest(prefix, [PREFIX], 2) || NO_SETTING.test(suffix)) return undefined;
  if (flags.some((flag) => variableOf(flag) === name)) return undefined;
  const settings = flags.filter((flag) => !FLAGS[flag].flagOnly).map(suffixOf);
  const meant = settings.includes(suffix)
    ? suffix
    : nearest(suffix, settings, suffix.length > 5 ? 2 : 1);
  return meant && `${PREFIX}_${meant}`;
}

function suffixOf(name: string): string {
  return name.toUpperCase().replaceAll("-", "_");
}

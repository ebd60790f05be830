/** libpq's service files, which give a name to a set of parameters. */
import { UsageError } from "../../base/errors.ts";
import { readText } from "../../files/file.ts";
import { statIfVisible } from "../../platform/files.ts";
import { environmentVariable } from "../../platform/process.ts";
import type { Pair } from "../net/address.ts";
import type { Parameters } from "../net/parameters.ts";
import { vocabulary } from "./spellings.ts";

/** Where the builds of Debian, Red Hat and the source keep the system's file. */
const SYSTEM_FOLDERS = [
  "/etc/postgresql-common",
  "/etc/sysconfig/pgsql",
  "/etc",
  "/usr/local/pgsql/etc",
];

/** Fills in what the connection leaves out, from the first file that has the service. */
export function addService(parameters: Parameters, service: string, usersFile: string): void {
  const chosen = parameters.get("servicefile") ?? environmentVariable("PGSERVICEFILE");
  const folder = environmentVariable("PGSYSCONFDIR");
  const systems = (folder ? [folder] : SYSTEM_FOLDERS).map((path) => `${path}/pg_service.conf`);
  const paths = [chosen || usersFile, ...systems];
  for (const path of paths.filter((path) => path === chosen || statIfVisible(path))) {
    const pairs = sectionOf(path, service);
    if (!pairs) continue;
    const origin = `[${service}] in ${path}`;
    return parameters.fill(vocabulary.translate({ scheme: "", pairs }, origin), origin);
  }
  throw new UsageError(`There is no service "${service}" in ${paths[0]} or the system's file.`, {
    hint: "Check the name, or name its file in PGSERVICEFILE.",
  });
}

function sectionOf(path: string, service: string): Pair[] | undefined {
  const lines = readText(path).split("\n").map((line) => line.trim());
  const start = lines.findIndex((line) => line.startsWith(`[${service}]`));
  if (start === -1) return undefined;
  const values = new Map<string, string>();
  for (let at = start + 1; at < lines.length && !lines[at].startsWith("["); at++) {
    if (/^(#|$)/.test(lines[at])) continue;
    const [, key, value] = /^(?!service(?:file)?\b)(\w+)(?:\s+=\s*|=)([^\0]*)$/.exec(lines[at]) ??
      [];
    if (key === undefined) {
      throw new UsageError(`Line ${at + 1} of ${path} cannot be read.`, {
        hint: "Write it as name=value. A service cannot name another, or an LDAP server.",
      });
    }
    if (value !== "") values.getOrInsert(key, value);
  }
  return [...values];
}

/** The client's option files, such as `~/.my.cnf`. */
import { FileError } from "../../base/errors.ts";
import { reading, readText } from "../../files/file.ts";
import { entriesOf, realPath, stat, statIfVisible } from "../../platform/files.ts";
import { IS_WINDOWS } from "../../platform/process.ts";
import type { Pair } from "../net/address.ts";
import { folded, type Parameters } from "../net/parameters.ts";
import { vocabulary } from "./spellings.ts";

const GROUPS = [
  "client",
  "client-server",
  "client-mariadb",
  "mariadb-client",
  "mysql",
  "mutastructura",
];
const ANYONE_MAY_WRITE = 0o002;
/** A comment starts at a `#` outside quotes. */
const OPTION = /^([\w-]+)\s*(?:=\s*((?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[^#])*))?(?:#.*)?$/;
const ESCAPES: Readonly<Record<string, string>> = {
  b: "\b",
  t: "\t",
  n: "\n",
  r: "\r",
  s: " ",
  "\\": "\\",
  "'": "'",
  '"': '"',
};
/** They shape the client's own prompt and output. */
const FOR_THE_CLIENT = new Set(
  `auto-rehash auto-vertical-output batch binary-as-hex binary-mode character-sets-dir column-names
   column-type-info comments commands compression-algorithms connect-expired-password histignore
   html line-numbers named-commands net-buffer-length beep pager plugin-dir progress-reports prompt
   quick raw sandbox select-limit max-join-size show-warnings sigint-ignore silent syslog system-command table tee unbuffered
   verbose vertical wait xml zstd-compression-level`.split(/\s+/).map(folded),
);

/** Fills in what the connection leaves out. */
export function addOptionFile(parameters: Parameters, path: string): void {
  const options = new Map(vocabulary.translate({ scheme: "", pairs: optionsIn(path, []) }, path));
  // As in the client, the socket is for the local server only.
  const host = parameters.get("host") ?? options.get("host") ?? "localhost";
  if (host !== "localhost" || parameters.get("port")) options.delete("socket");
  // An authority in the connection asks for TLS, whatever the file says.
  if (parameters.get("sslrootcert")) parameters.fill([["sslmode", "on"]], path);
  parameters.fill(options, path);
}

function optionsIn(path: string, including: readonly string[]): Pair[] {
  const real = reading(path, () => realPath(path));
  if (including.includes(real)) return [];
  if (!IS_WINDOWS && stat(real).isFile && (stat(real).mode ?? 0) & ANYONE_MAY_WRITE) {
    throw new FileError(`Anyone may write to ${path}.`, {
      hint: "As in the client, such a file is not used. Close it with `chmod 600`.",
    });
  }
  let group: string | undefined;
  return readText(path).split("\n").map((line) => line.trim()).flatMap((line, index) => {
    if (/^([#;]|$)/.test(line)) return [];
    const [, isFolder, included] = /^!include(dir)?\s+(.+)/.exec(line) ?? [];
    if (included) {
      const paths = isFolder ? optionFilesIn(included) : [included].filter(statIfVisible);
      return paths.flatMap((path) => optionsIn(path, [...including, real]));
    }
    const [, heading] = /^\[\s*(.*?)\s*\]/.exec(line) ?? [];
    group = heading?.toLowerCase() ?? group;
    if (heading !== undefined || (group !== undefined && !GROUPS.includes(group))) return [];
    const option = group === undefined ? null : OPTION.exec(line);
    if (option) return pairsOf(option[1], option[2]?.trim().replace(/^(["'])(.*)\1$/, "$2"));
    throw new FileError(`Line ${index + 1} of ${path} cannot be read.`, {
      hint: "Write it as name=value, under a heading such as [client].",
    });
  });
}

function optionFilesIn(folder: string): string[] {
  return reading(folder, () => [...entriesOf(folder)]).map(({ name }) => `${folder}/${name}`)
    .filter((path) => path.endsWith(".cnf")).sort();
}

function pairsOf(written: string, text: string | undefined): Pair[] {
  const [, loose, negation, key] =
    /^(loose[-_])?(?:enable[-_])?((?:skip|disable|no)[-_])?(.*)/.exec(written) ??
      [];
  // Without a value, `password` asks the client to prompt for one.
  if (FOR_THE_CLIENT.has(folded(key)) || (key === "password" && text === undefined)) return [];
  if (loose && !vocabulary.knows(key) && !/ssl|tls/i.test(key)) return [];
  const value = text?.replace(/\\(.)/g, (whole, char: string) => ESCAPES[char] ?? whole);
  return [[key, negation ? "false" : value ?? "true"]];
}

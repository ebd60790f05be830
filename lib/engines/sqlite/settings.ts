/** A path, or a URL as SQLite and its drivers write one. */
import { UsageError } from "../../base/errors.ts";
import { statIfVisible } from "../../platform/files.ts";
import { percentDecoded, queryOf } from "../net/address.ts";
import { SESSION } from "../net/parameters.ts";

export const IN_MEMORY = ":memory:";

const URL_FORM =
  /^(?:jdbc:|pdo[-_])?(?:sqlite3?(?<driver>\+\w+)?:(?:file:)?|file:)(?:(?<=file:)\/\/localhost(?=\/)|(?<slashes>\/\/))?(?<path>[^?]*)(?:\?(?<query>.*))?$/is;
const PATH_FORM = /^(?<path>[^?]*)\?(?<query>[\w-]+=.*)$/s;
/** These work only on an empty file, and so come before the one that writes to it. */
const LAST_PRAGMA = "journal_mode";

export interface Settings {
  readonly path: string;
  readonly isReadOnly: boolean;
  readonly mustExist: boolean;
  /** For each connection that writes. */
  readonly pragmas: readonly string[];
}

export async function settingsOf(connection: string): Promise<Settings> {
  const { path, query } = partsOf(connection.replace(/\r?\n$/, ""));
  const pairs = queryOf(query).filter(([, value]) => value !== "");
  const given = new Map(
    pairs.length > 0
      ? (await import("./spellings.ts")).vocabulary.translate({ scheme: "", pairs })
      : [],
  );
  const mode = given.get("mode");
  if (path === "" && mode !== "memory") {
    throw new UsageError("The connection names no file.", { hint: "Use sqlite:path/to/file." });
  }
  const pragmas = [...given].filter(([key]) => key.startsWith(SESSION))
    .map(([key, value]) => `PRAGMA ${key.slice(SESSION.length)} = '${value}'`);
  return {
    path: mode === "memory" ? IN_MEMORY : path,
    isReadOnly: mode === "ro",
    mustExist: mode === "ro" || mode === "rw",
    pragmas: pragmas.sort((a, b) =>
      Number(a.includes(LAST_PRAGMA)) - Number(b.includes(LAST_PRAGMA))
    ),
  };
}

function partsOf(connection: string): { path: string; query: string } {
  const url = URL_FORM.exec(connection)?.groups;
  if (url) {
    const path = percentDecoded(url.path).replace(/^\/(?=[a-z]:|:memory:$)/i, "");
    return { path: url.slashes ? afterSlashes(path, !!url.driver) : path, query: url.query ?? "" };
  }
  // A file that has a question mark in its name is still that file.
  const bare = statIfVisible(connection) ? undefined : PATH_FORM.exec(connection)?.groups;
  return { path: bare?.path ?? connection, query: bare?.query ?? "" };
}

/** After `sqlite:///`, most tools read a path from the root, and Python's and PHP's from here. */
function afterSlashes(path: string, namesDriver: boolean): string {
  const relative = path.replace(/^\//, "");
  if (namesDriver) return relative;
  if (relative === path || relative.startsWith("/") || statIfVisible(path)) return path;
  if (/^\.\.?\//.test(relative)) return relative;
  if (relative.includes("/") || !statIfVisible(relative)?.isFile) return path;
  throw new UsageError(
    `The connection names ${path}, which does not exist, but ./${relative} does.`,
    {
      hint:
        `Write sqlite:${relative} for the one here, or sqlite:///${path} for the one in the root.`,
    },
  );
}

/** A path, or a URL as SQLite and its drivers write one. */
import { UsageError } from "../../base/errors.ts";
import { pathFrom } from "../../base/paths.ts";
import { statIfVisible } from "../../platform/files.ts";
import { NET_SQLITE, type Pair, parseAddress, percentDecoded, queryOf } from "../net/address.ts";
import { SESSION } from "../net/parameters.ts";

export const IN_MEMORY = ":memory:";

const URL_FORM =
  /^(?=jdbc:|pdo|sqlite|file:)(?:(?:jdbc:|pdo[-_])?sqlite3?(?<driver>\+\w+)?:)?(?:\/{0,3}(?<uri>file:)(?:\/\/(?:localhost(?=\/))?)?|(?<=:)(?<slashes>\/\/)?)(?<path>[^?]*)(?:\?(?<query>.*))?$/is;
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

export async function settingsOf(connection: string, folder?: string): Promise<Settings> {
  const { path: named, pairs } = partsOf(connection.replace(/\r?\n$/, ""));
  const given = new Map(
    pairs.length > 0
      ? (await import("./spellings.ts")).vocabulary.translate({ scheme: "", pairs })
      : [],
  );
  const [mode, path = named] = [given.get("mode"), given.get("path")];
  const isReadOnly = given.has("readonly");
  if (path === "" && mode !== "memory") {
    throw new UsageError("The connection names no file.", { hint: "Use sqlite:path/to/file." });
  }
  const pragmas = [...given].filter(([key]) => key.startsWith(SESSION))
    .map(([key, value]) => `PRAGMA ${key.slice(SESSION.length)} = '${value}'`);
  return {
    path: mode === "memory" || path === IN_MEMORY ? IN_MEMORY : pathFrom(folder, path),
    isReadOnly,
    mustExist: isReadOnly || mode === "rw",
    pragmas: pragmas.sort((a, b) =>
      Number(a.includes(LAST_PRAGMA)) - Number(b.includes(LAST_PRAGMA))
    ),
  };
}

function partsOf(connection: string): { path: string; pairs: readonly Pair[] } {
  const url = URL_FORM.exec(connection)?.groups;
  if (url) return { path: pathIn(url), pairs: queryOf(url.query?.split("#")[0] ?? "") };
  // A file that has such a name is still that file.
  if (statIfVisible(connection)) return { path: connection, pairs: [] };
  if (NET_SQLITE.test(connection)) return { path: "", pairs: parseAddress(connection).pairs };
  const { path = connection, query = "" } = PATH_FORM.exec(connection)?.groups ?? {};
  return { path, pairs: queryOf(query) };
}

function pathIn({ driver, slashes, uri, path }: Record<string, string>): string {
  const whole = percentDecoded(path).replace(/^\/(?=[a-z]:|:memory:$)/i, "");
  if (uri) {
    return statIfVisible(whole) || !path.includes("#") ? whole : percentDecoded(path.split("#")[0]);
  }
  return slashes ? afterSlashes(whole, driver !== undefined) : whole;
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

/** Connection strings, taken apart. No message here repeats one, since it may hold a password. */
import { type EngineName, engineNamed, findEngine } from "../../base/engine_name.ts";
import { UsageError } from "../../base/errors.ts";
import { statIfVisible } from "../../platform/files.ts";

export type Pair = readonly [key: string, value: string];

export interface Address {
  /** In lower case, with any prefix, as in `jdbc:postgresql`. Empty if the form has none. */
  readonly scheme: string;
  /** `host`, `port`, `user`, `password` and `dbname`, then the parameters as they are spelt. */
  readonly pairs: readonly Pair[];
}

interface Form {
  readonly pattern: RegExp;
  /** The engine that the form is for, when it has no scheme. */
  readonly engine?: EngineName;
  read(parts: Readonly<Record<string, string | undefined>>): Pair[];
}

const SCHEME = String.raw`(?<scheme>(?:(?:jdbc|r2dbcs?):(?:[\w-]+:)*?)?[a-z][\w+.-]*)`;
const QUERY = String.raw`(?:\?(?<query>.*))?`;
const NO_PATH_OR_PAIR = String.raw`(?![./\\]|[\w ]+=)`;
const KEYWORD = /\s*([\w-]+)\s*=\s*(?:'((?:[^'\\]|\\.)*)'|(?!')((?:[^\s\\]|\\.)*))\s*/gsy;
const PROPERTY =
  /\s*([\w -]+?)\s*=\s*(?:(["'])((?:(?!\2).|\2\2)*)\2|(?!["'])([^;]*?))\s*(?:;+\s*|$)/gsy;

/** .NET's form, where it names a file. */
export const NET_SQLITE =
  /^(?<text>(?:[\w ]+=[^;]*;\s*)*(?:(?:Data ?Source)\s*=[^;]*(?:\.(?:db|sqlite)3?|:memory:|[/\\][^;]*)["']?|Filename\s*=[^;]*)\s*(?:;.*)?)$/is;
/** Whose drivers read a plus in a parameter as a space. */
const PLUS_IS_SPACE = /^(jdbc:(?!mariadb)|pgx|\w+\+)/i;

/** The first that fits counts. */
const FORMS: readonly Form[] = [
  { pattern: NET_SQLITE, engine: "sqlite3", read: fromProperties },
  {
    // Go's MySQL driver, and golang-migrate with a scheme before it.
    pattern: new RegExp(
      String.raw`^${NO_PATH_OR_PAIR}(?:(?<scheme>mysql)://|(?![\w+:]{3,}://))(?:(?<login>.*)@)?` +
        String.raw`(?:tcp[46]?|unix|(?<=@))\((?<place>[^()]*)\)/(?<path>[^?/]*)${QUERY}$`,
      "is",
    ),
    engine: "mysql",
    read: fromGo,
  },
  {
    // The original tool's.
    pattern:
      /^(?<user>[^:=]*):(?!\/\/)(?<password>.*):(?<dbname>[^:]*):(?:tcp:(?<host>\[.*\]|[^:]*):(?<port>\d+)|socket:(?<socket>.*?))(?::\d+)?$/s,
    read: ({ socket, host, ...rest }) =>
      pairsOf({ ...rest, host: socket ?? host?.replace(/^\[|\]$/g, "") }),
  },
  {
    pattern: new RegExp(`^${SCHEME}://(?<authority>[^/?]*)(?:/(?<path>[^?]*))?${QUERY}$`, "is"),
    read: fromUrl,
  },
  {
    pattern: new RegExp(`^(?<scheme>jdbc:postgresql):(?<path>[^/?]*)${QUERY}$`, "is"),
    read: fromUrl,
  },
  {
    // Go's again, for the local server.
    pattern: new RegExp(
      `^${NO_PATH_OR_PAIR}(?<login>[^/]*)@(?:tcp)?/(?<path>[^?/]*)${QUERY}$`,
      "s",
    ),
    engine: "mysql",
    read: fromGo,
  },
  { pattern: /^(?<scheme>pgsql):(?<text>\w+=[^;]*)$/is, read: fromKeywords },
  { pattern: /^(?<scheme>pgsql|mysql):(?<text>\w+=.*)$/is, read: fromProperties },
  {
    // .NET's, unless the semicolon is part of a value in libpq's form.
    pattern:
      /^(?!.*[^;\s]\s+(?:host|dbname|service)=)(?<text>[\w ]+=\s*[^;\s=]*\s*;\s*[\w ]+=.*)$/s,
    read: fromProperties,
  },
  { pattern: /^(?<text>[\w-]+\s*=.*)$/s, engine: "postgresql", read: fromKeywords },
];

/** Frameworks add the name of a driver, a dialect or a way to fail over. */
const SCHEMES: readonly [RegExp, EngineName][] = [
  [
    /^(pdo[-_])?(postgres(ql)?|postgis|pgsql|pgx\d?|asyncpg|psycopg\d?|timescale(db)?)\b/,
    "postgresql",
  ],
  [/^(pdo[-_])?(mysql([2i]|2?gis|2spatial)?|mariadb|trilogy)\b/, "mysql"],
];
const SCHEME_PREFIX = /^(jdbc|r2dbcs?):((pool|p6spy|log4jdbc|otel|aws-wrapper):)?/;
/** It serves several engines, and PostgreSQL by default. */
const ANY_ENGINE = "ecto";
const SQLITE_URL = /^(?:jdbc:|pdo[-_])?(sqlite3?(\+\w+)?|file):|^:memory:(\?|$)/i;
const USUAL_FORMS =
  "Use postgresql://user@host/name, mysql://user@host/name or sqlite:path/to/file.";

/** The engine that the connection shows, checked against the one that the user named. */
export function engineOf(connection: string, named: string | undefined): EngineName {
  const engine = named === undefined ? undefined : engineNamed(named);
  const [form, { scheme } = {}] = formOf(connection) ?? [];
  const isSqlite = SQLITE_URL.test(connection) && (!form || scheme !== undefined);
  const shown = isSqlite ? "sqlite3" : scheme ? engineOfScheme(scheme.toLowerCase()) : form?.engine;
  if (engine && shown && engine !== shown) {
    throw new UsageError(`--database says ${engine}, but the connection is for ${shown}.`, {
      hint: "Correct one of them, or leave out --database.",
    });
  }
  if (shown) return shown;
  if (form) {
    if (engine ? engine !== "sqlite3" : scheme) return engine ?? "postgresql";
    throw new UsageError("This connection is for a server, and does not show which kind.", {
      hint: "Add --database postgresql or --database mysql.",
    });
  }
  if (engine) return engine;
  return isPath(connection) || statIfVisible(connection)?.isFile ? "sqlite3" : unknownForm();
}

function engineOfScheme(scheme: string): EngineName | undefined {
  const name = scheme.replace(SCHEME_PREFIX, "");
  const engine = SCHEMES.find(([pattern]) => pattern.test(name))?.[1] ?? findEngine(name);
  if (engine || name === ANY_ENGINE) return engine;
  throw new UsageError(`Unknown kind of connection URL: ${name}.`, { hint: USUAL_FORMS });
}

/** A mistyped address must not become a new SQLite file. */
function isPath(connection: string): boolean {
  if (/^(\.{0,2}|[a-z]:)[/\\]/i.test(connection)) return true;
  return /^[^@:=?]*[./\\][^@:=]*$|^[^@:=?/]*\.(db|sqlite)3?\?|^[^@:=?]*[./\\][^@:=?]*\?_/.test(
    connection,
  );
}

export function parseAddress(connection: string): Address {
  const [form, parts] = formOf(connection) ?? unknownForm();
  const scheme = parts.scheme?.toLowerCase() ?? "";
  const pairs = form.read(parts);
  if (/^r2dbcs:|\+(ssl|tls)\b/.test(scheme)) pairs.push(["ssl", "true"]);
  // The protocols end a value there, and would take the rest for further settings.
  if (pairs.flat().some((text) => text.includes("\0"))) {
    throw new UsageError("The connection holds a zero byte.", { hint: "Remove the %00." });
  }
  const isEmptyList = ([key, value]: Pair): boolean =>
    /^(host|port)$/.test(key) && /^,+$/.test(value);
  return { scheme, pairs: pairs.filter((pair) => !isEmptyList(pair)) };
}

function formOf(connection: string): [Form, Record<string, string | undefined>] | undefined {
  for (const form of FORMS) {
    const parts = form.pattern.exec(connection.replace(/^\s+|(?<!\\)\s+$/g, ""))?.groups;
    if (parts) return [form, parts];
  }
}

function unknownForm(): never {
  throw new UsageError("The connection is not in a known form.", { hint: USUAL_FORMS });
}

function fromKeywords({ text = "" }): Pair[] {
  const hint = "Put a value that has spaces in single quotes, and write a quote in it as \\'.";
  return itemsOf(text, KEYWORD, hint)
    .map(([, key, quoted, bare]) => [key, (quoted ?? bare).replace(/\\(.)/gs, "$1")]);
}

function fromProperties({ text = "" }): Pair[] {
  const hint = "Part them with semicolons, and put a value that holds one in quotes.";
  return itemsOf(text, PROPERTY, hint)
    .flatMap(([, key, quote, quoted, bare]) =>
      /^(host|server)$/i.test(key) && /^[^:]+:\d+$/.test(bare)
        ? pairsOf(placesOf(bare))
        : [[key, bare ?? quoted.replaceAll(quote + quote, quote)]]
    );
}

function itemsOf(text: string, item: RegExp, hint: string): RegExpExecArray[] {
  const items = [...text.matchAll(item)];
  if (items.map(([whole]) => whole).join("") === text) return items;
  throw new UsageError("The connection's key=value pairs cannot be read.", { hint });
}

/** The driver takes the user and the password as they stand, and golang-migrate decodes them. */
function fromGo({ scheme = "", login = "", place = "", path = "", query = "" }): Pair[] {
  const [user, password] = loginOf(login).map(scheme ? percentDecoded : String);
  const places = place.startsWith("/") ? { host: place } : placesOf(place);
  return [
    ...pairsOf({ user, password, ...places, dbname: percentDecoded(path) }),
    ...queryOf(query, true),
  ];
}

function fromUrl({ scheme = "", authority = "", path = "", query = "" }): Pair[] {
  const at = authority.lastIndexOf("@");
  // An @ this late means that a / or a ? in the password has cut the URL in the wrong place.
  const mayBeCut = !path && authority.includes(":");
  if (path.includes("@") || (mayBeCut && /(^|&)(?!(user|password)=)[^&]*@/.test(query))) {
    malformedUrl();
  }
  const [user, password] = loginOf(authority.slice(0, Math.max(0, at)));
  const place = authority.slice(at + 1);
  // JDBC also has `address=(host=db)(port=3306)`.
  const named = [...place.matchAll(/[(,](\w+)=([^(),]*)/g)].map(([, key, value]) => [key, value]);
  const places = named.length > 0 && !/\),/.test(place)
    ? Object.fromEntries(named)
    : placesOf(place);
  return [
    ...pairsOf({ user, password, ...places, dbname: path })
      .map(([key, value]): Pair => [key, percentDecoded(value)]),
    ...queryOf(query, PLUS_IS_SPACE.test(scheme)),
  ];
}

function loginOf(login: string): [user: string, password: string] {
  const [user, ...password] = login.split(":");
  return [user, password.join(":")];
}

/** Each as a list with commas. */
export function placesOf(list: string): { host: string; port: string } {
  const places = list.split(",").map((place) =>
    /^(?:\[(.*)\]|([^:[\]]*))(?::(\d*))?$/.exec(place)?.slice(1) ?? malformedUrl()
  );
  return {
    host: places.map(([ipv6, name]) => ipv6 ?? name).join(","),
    port: places.map(([, , port]) => port ?? "").join(","),
  };
}

/** A name that stands alone is a switch. */
export function queryOf(query: string, plusIsSpace = false): Pair[] {
  return query.split("&").filter(Boolean).map((pair) => {
    const [key, ...parts] = pair.split("=");
    const value = parts.length > 0 ? parts.join("=") : "true";
    const spaced = plusIsSpace && key !== "password" ? value.replaceAll("+", " ") : value;
    return [percentDecoded(key), percentDecoded(spaced)];
  });
}

function pairsOf(parts: Readonly<Record<string, string | undefined>>): Pair[] {
  return Object.entries(parts).flatMap(([key, value]) => value ? [[key, value]] : []);
}

export function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    malformedUrl();
  }
}

function malformedUrl(): never {
  throw new UsageError("The connection URL is malformed.", {
    hint: "The form is scheme://user:password@host:port/name?key=value. " +
      "In a password, write @ as %40, / as %2F, ? as %3F and % as %25.",
  });
}

export function hostAndPort(host: string, port: number): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

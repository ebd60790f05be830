/** Connection strings. No message here repeats one, since it may hold a password. */
import { type EngineName, engineNamed, findEngine } from "../../base/engine_name.ts";
import { UsageError } from "../../base/errors.ts";
import { nearest } from "../../base/text.ts";
import { statIfVisible } from "../../platform/files.ts";

/** Settings by libpq's names: `host`, `port`, `user`, `password`, `dbname` and any others. */
export type Address = Map<string, string>;

const URL_FORM = /^\s*(?:jdbc:)?([a-z][a-z\d+.-]*):\/\/([^/?]*)(?:\/([^?]*))?(?:\?(.*))?$/is;
const COLON_FORM =
  /^([^:=]*):(?!\/\/)(.*):([^:]*):(?:tcp:(\[.*\]|[^:]*):(\d+)|socket:(.*?))(?::\d+)?\s*$/s;
const KEYWORD_FORM = /^\s*[a-z_]+\s*=/;
const KEYWORD = /\s*([a-z_]+)\s*=\s*(?:'((?:[^'\\]|\\.)*)'|(?!')((?:[^\s\\]|\\.)*))\s*/gsy;
const SQLITE_URL = /^(?:jdbc:)?(sqlite3?|file):/i;
const FORMS = "Use postgresql://user@host/name, mysql://user@host/name or sqlite:path/to/file.";

/** The engine that the connection shows, checked against the one that the user named. */
export function engineOf(connection: string, named: string | undefined): EngineName {
  const engine = named === undefined ? undefined : engineNamed(named);
  const shown = engineShownBy(connection);
  if (engine && shown && engine !== shown) {
    throw new UsageError(`--database says ${engine}, but the connection is for ${shown}.`, {
      hint: "Correct one of them, or leave out --database.",
    });
  }
  if (COLON_FORM.test(connection)) {
    if (engine && engine !== "sqlite3") return engine;
    throw new UsageError("This connection is for a server, and does not show which kind.", {
      hint: "Add --database postgresql or --database mysql.",
    });
  }
  const found = engine ?? shown ??
    (isPath(connection) || statIfVisible(connection)?.isFile ? "sqlite3" : undefined);
  if (found) return found;
  throw new UsageError("The connection is not in a known form.", { hint: FORMS });
}

function engineShownBy(connection: string): EngineName | undefined {
  if (COLON_FORM.test(connection)) return undefined;
  if (SQLITE_URL.test(connection) || connection === ":memory:") return "sqlite3";
  if (KEYWORD_FORM.test(connection)) return "postgresql";
  const scheme = URL_FORM.exec(connection)?.[1];
  if (scheme === undefined) return undefined;
  // Rails and SQLAlchemy add their driver's name.
  const engine = findEngine(
    scheme.replace(/(?<=^mysql)2$|(?<=^(postgres|mysql|mariadb)\w*)\+.*/i, ""),
  );
  if (engine) return engine;
  throw new UsageError(`Unknown kind of connection URL: ${scheme}.`, { hint: FORMS });
}

/** A mistyped address must not become a new SQLite file. */
function isPath(connection: string): boolean {
  if (/^(\.{0,2}|[a-z]:)[/\\]/i.test(connection)) return true;
  return /[./\\]/.test(connection) && !/[@:=]/.test(connection);
}

export function parseAddress(connection: string): Address {
  const address = COLON_FORM.test(connection)
    ? fromColons(connection)
    : KEYWORD_FORM.test(connection)
    ? fromKeywords(connection)
    : fromUrl(connection.trim());
  for (const [key, value] of address) {
    if (value === "" || (/^(host|port)$/.test(key) && /^,+$/.test(value))) address.delete(key);
    // The protocols end a value there, and would take the rest for further settings.
    if (value.includes("\0")) {
      throw new UsageError("The connection holds a zero byte.", { hint: "Remove the %00." });
    }
  }
  return address;
}

function fromColons(connection: string): Address {
  const [, user, password, dbname, host, port = "", socket] = COLON_FORM.exec(connection) ?? [];
  const place = socket ?? host.replace(/^\[|\]$/g, "");
  return new Map(Object.entries({ user, password, dbname, host: place, port }));
}

function fromKeywords(connection: string): Address {
  const pairs = [...connection.matchAll(KEYWORD)];
  if (pairs.map(([text]) => text).join("") !== connection) {
    throw new UsageError("The connection's key=value pairs cannot be read.", {
      hint: "Put a value that has spaces in single quotes, and write a quote in it as \\'.",
    });
  }
  return new Map(
    pairs.map(([, key, quoted, bare]) => [key, (quoted ?? bare).replace(/\\(.)/gs, "$1")]),
  );
}

function fromUrl(connection: string): Address {
  const [, scheme, authority, path = "", query = ""] = URL_FORM.exec(connection) ?? [];
  if (scheme === undefined) {
    throw new UsageError("The connection is not in a known form.", { hint: FORMS });
  }
  const at = authority.lastIndexOf("@");
  const [user, ...password] = authority.slice(0, Math.max(0, at)).split(":");
  const places = authority.slice(at + 1).split(",").map((place) =>
    /^(?:\[(.*)\]|([^:[\]]*))(?::(\d*))?$/.exec(place)?.slice(1) ?? malformedUrl()
  );
  // An @ this late means that a / or a ? in the password has cut the URL in the wrong place.
  const mayBeCut = at === -1 && authority.includes(":");
  if (path.includes("@") || (mayBeCut && !path && /(^|&)(?!(user|password)=)[^&]*@/.test(query))) {
    malformedUrl();
  }
  const address = new Map(Object.entries({
    user,
    password: password.join(":"),
    host: places.map(([ipv6, name]) => ipv6 ?? name).join(","),
    port: places.map(([, , port]) => port ?? "").join(","),
    dbname: path,
  }));
  for (const pair of query.split("&").filter(Boolean)) {
    const [key, ...value] = pair.split("=");
    if (value.length === 0) malformedUrl();
    address.delete(percentDecoded(key));
    address.set(percentDecoded(key), value.join("="));
  }
  return new Map([...address].map(([key, value]) => [key, percentDecoded(value)]));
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

export function refuseUnknown(address: Address, known: readonly string[]): void {
  const keys = [...address.keys()];
  const unknown = keys.find((key) => !known.includes(key));
  if (unknown === undefined) return;
  const suggestion = nearest(unknown.toLowerCase(), known);
  if (!suggestion && keys[keys.indexOf(unknown) - 1]?.endsWith("password")) {
    throw new UsageError("The connection parameter after the password is unknown.", {
      hint: "If it is part of the password, write & as %26 in a URL, or else use single quotes.",
    });
  }
  throw new UsageError(`Unknown connection parameter "${unknown}".`, {
    hint: suggestion ? `Did you mean ${suggestion}?` : `The parameters are ${known.join(", ")}.`,
  });
}

export function databaseIn(address: Address): string {
  const name = address.get("dbname");
  if (name !== undefined) return name;
  throw new UsageError("The connection names no database.", {
    hint: "Add its name, as in scheme://user@host/name.",
  });
}

export function choiceIn<T extends string>(
  address: Address,
  key: string,
  choices: readonly T[],
): T | undefined {
  const value = address.get(key);
  const choice = choices.find((choice) => choice.toLowerCase() === value?.toLowerCase());
  if (choice !== undefined || value === undefined) return choice;
  throw new UsageError(`The connection's ${key} cannot be "${value}".`, {
    hint: `Use one of ${choices.join(", ")}.`,
  });
}

export function wholeNumber(key: string, value: string | undefined, fallback: number): number {
  if (!value) return fallback;
  if (/^\d+$/.test(value) && Number(value) <= 65535) return Number(value);
  throw new UsageError(`The connection's ${key} must be a whole number up to 65535.`, {
    hint: "Correct the connection.",
  });
}

export function hostAndPort(host: string, port: number): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

/** libpq's password file, `~/.pgpass`. */
import { DatabaseError } from "../../base/errors.ts";
import { readText } from "../../files/file.ts";
import { statIfVisible } from "../../platform/files.ts";
import { IS_WINDOWS } from "../../platform/process.ts";

const FIELD = String.raw`((?:[^:\\]|\\.)*)`;
const ENTRY = new RegExp(`^(?!#)${Array(5).fill(FIELD).join(":")}`);
const OTHERS_MAY_READ = 0o077;

interface Entry {
  readonly host: string;
  readonly port: number;
  readonly database: string;
  readonly user: string;
}

/** For a server that asks for a password when none was given. */
export function passwordFor({ host, port, database, user }: Entry, path: string): string {
  const wanted = [host, String(port), database, user];
  const plain = (field: string): string => field.replace(/\\(.)/g, "$1");
  for (const line of linesOf(path)) {
    const fields = ENTRY.exec(line)?.slice(1);
    const matches = fields &&
      wanted.every((value, at) => fields[at] === "*" || plain(fields[at]) === value);
    if (matches) return plain(fields[4]);
  }
  throw new DatabaseError(`the server asks for a password for ${user}, and none was given`, {
    hint: `Put it in the connection, in --password-file, in PGPASSWORD or in ${path}.`,
  });
}

function linesOf(path: string): string[] {
  const file = statIfVisible(path);
  if (!file?.isFile) return [];
  if (!IS_WINDOWS && (file.mode ?? 0) & OTHERS_MAY_READ) {
    throw new DatabaseError(`the server asks for a password, and others may read ${path}`, {
      hint: "As in psql, such a file is not used. Close it with `chmod 600`.",
    });
  }
  return readText(path).split(/\r?\n/);
}

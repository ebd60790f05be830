import { status } from "../../mod.ts";
import { lacks } from "./features.ts";
import { folder } from "./folder.ts";

const migrations = folder({ "1_one.sql": "SELECT 1;" }).path;

const HAS_IPV6 = (() => {
  try {
    Deno.listen({ hostname: "::1", port: 0 }).close();
    return true;
  } catch {
    return false;
  }
})();

/** MySQL 5.7 listens on one address only. */
export function loopbacksOf(engine: string): string[] {
  return ["127.0.0.1", ...HAS_IPV6 && !lacks(engine, "several addresses") ? ["::1"] : []];
}

/** `ok`, or the error's code, message and hint. Quicker than the command. */
export function tryConnection(connection: string, options: object = {}): Promise<string> {
  return status({ connection, migrations, ...options }).then(
    () => "ok",
    (error) => `${error.code}: ${error.message} ${error.details?.hint}`,
  );
}

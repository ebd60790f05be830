import { status } from "../../mod.ts";
import { folder } from "./folder.ts";

const migrations = folder({ "1_one.sql": "SELECT 1;" }).path;

export const HAS_IPV6 = (() => {
  try {
    Deno.listen({ hostname: "::1", port: 0 }).close();
    return true;
  } catch {
    return false;
  }
})();

export const LOOPBACKS = HAS_IPV6 ? "127.0.0.1,::1" : "127.0.0.1";

/** `ok`, or the error's code, message and hint. Quicker than the command. */
export function tryConnection(connection: string, options: object = {}): Promise<string> {
  return status({ connection, migrations, ...options }).then(
    () => "ok",
    (error) => `${error.code}: ${error.message} ${error.details?.hint}`,
  );
}

/**
 * Each folder under `conformance/<engine>/` is a case: `migrations/`, a query in `check.sql`, and in
 * `expected.txt` what that query gave after the engine's own client had run the files, one call each
 * (sqlite3 3.40, psql 15, mariadb 10.11, or mysql 9.6 for what MariaDB lacks). Three differ on
 * purpose: the `no-delimiter-` cases expect what the same text gives with `DELIMITER`, and
 * PostgreSQL's CRLF case what it gives with LF.
 * A case that only some servers can run lists their features in `needs.txt`, one a line.
 */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { migrate } from "../mod.ts";
import { createDatabase, ENGINES, testEachEngine } from "./support/databases.ts";
import type { Feature } from "./support/features.ts";
import { folder } from "./support/folder.ts";

const CASES = join(import.meta.dirname!, "conformance");

/** A case that needs a second database calls it this. Each run gives it a name of its own. */
const SIDE_DATABASE = "cases_use_side";

/** Latin-1 keeps every byte as it is. */
function filesIn(path: string) {
  return readdirSync(path).map((name) => [name, readFileSync(join(path, name), "latin1")]);
}

for (const engine of ENGINES) {
  for (const name of readdirSync(join(CASES, engine)).sort()) {
    const path = (file: string) => join(CASES, engine, name, file);
    const needs = existsSync(path("needs.txt"))
      ? readFileSync(path("needs.txt"), "utf8").trim().split("\n") as Feature[]
      : [];

    testEachEngine(
      `conformance: ${name}`,
      async (db) => {
        const files = filesIn(path("migrations"));
        const needsSide = files.some(([, text]) => text.includes(SIDE_DATABASE));
        await using side = needsSide ? await createDatabase(engine) : undefined;
        const migrations = side === undefined ? path("migrations") : folder(Object.fromEntries(
          files.map(([file, text]) => [
            file,
            Buffer.from(text.replaceAll(SIDE_DATABASE, side.name), "latin1"),
          ]),
        )).path;

        // A lost ledger row shows as a second application.
        await migrate({ connection: db.connection, migrations });
        await migrate({ connection: db.connection, migrations });

        const rows = await db.rows(readFileSync(path("check.sql"), "utf8"));
        assert.equal(rows.join("\n").trim(), readFileSync(path("expected.txt"), "utf8").trim());
      },
      [engine],
      ...needs,
    );
  }
}

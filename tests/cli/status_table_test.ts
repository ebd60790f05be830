import { deepEqual, equal, match, ok } from "node:assert/strict";
import { statusTable } from "../../lib/cli/status_table.ts";
import { widthOf } from "../../lib/cli/terminal.ts";

function table(counts, size, title = "users") {
  let number = 0;
  const facts = { installedOn: "2026-01-02T03:04:05Z", installedBy: "deploy", milliseconds: 12 };
  const migrations = Object.entries(counts).flatMap(([state, length]) =>
    Array.from({ length }, () => ({
      ...facts,
      name: `${++number}_${title}.sql`,
      state,
      progress: state === "partial"
        ? "2 statements committed, line 7 running or in doubt"
        : undefined,
    }))
  );
  return statusTable({ migrations, upToDate: false }, size).map((line) =>
    line.map((span) => typeof span === "string" ? span : Object.values(span)[0]).join("").trimEnd()
  );
}

Deno.test("status leads with what needs attention, and ends with the latest applied", () => {
  const lines = table({ applied: 997, pending: 2, changed: 1 }, { columns: 80, rows: 24 });
  deepEqual(lines.slice(1, 4).map((line) => line.split(/ +/, 2).join(" ")), [
    "changed 1000_users.sql",
    "pending 998_users.sql",
    "pending 999_users.sql",
  ]);
  match(lines[4], /… 983 more applied/);
  match(lines.at(-2), /^applied +997_users\.sql +2026-01-02 03:04:05 +deploy +12 ms$/);
  equal(lines.at(-1), "Not up to date: 997 applied, 2 pending, 1 changed.");
});

Deno.test("status fits the terminal, and shows every state", () => {
  const counts = {
    applied: 500,
    repeatable: 30,
    pending: 400,
    missing: 60,
    changed: 9,
    partial: 1,
  };
  for (const title of ["a", "表".repeat(60), "add_a_long_name_".repeat(9)]) {
    const lines = table(counts, { columns: 80, rows: 24 }, title);
    ok(
      lines.length <= 21 && lines.slice(0, -1).every((line) => widthOf(line) <= 80),
      lines.join("\n"),
    );
    for (const state of Object.keys(counts)) ok(lines.some((line) => line.startsWith(state)));
  }
  equal(table(counts, { columns: Infinity, rows: Infinity }).length, 1002);
});

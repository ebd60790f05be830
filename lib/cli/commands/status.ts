import {
  type MigrationState,
  type ProjectOptions,
  status,
  type StatusResult,
} from "../../../mod.ts";
import { formatDuration } from "../../base/text.ts";
import { type Command, command } from "../command.ts";
import { type Line, padded, type Style, widthOf } from "../terminal.ts";

export const STATUS: Command = command({
  summary: "Show where each migration stands",
  flags: [{ name: "check", type: "switch", help: "Exit 3 unless the database is up to date" }],
  examples: ["-c app.sqlite", "--check"],
  otherNames: ["info"],
  call: (options: ProjectOptions & { readonly check?: boolean }) => status(options),
  report,
  hasFindings: ({ upToDate }, { check = false }) => check && !upToDate,
});

const STATE_STYLES: Readonly<Record<MigrationState, Style>> = {
  applied: "green",
  repeatable: "cyan",
  pending: "yellow",
  partial: "red",
  changed: "red",
  missing: "red",
};

function report({ migrations, upToDate }: StatusResult): Line[] {
  const cells = migrations.map((
    { state, name, installedOn, installedBy, milliseconds, progress, current },
  ) => [
    state,
    name,
    installedOn?.replace(/T(.*)Z$/, " $1") ?? "",
    installedBy ?? "",
    milliseconds === undefined ? "" : formatDuration(milliseconds),
    progress ?? (state === "repeatable" && installedOn && !current ? "changed since" : ""),
  ]);
  const heading = ["STATE", "MIGRATION", "WHEN (UTC)", "BY", "TOOK", ""];
  const widths = heading.map((title, column) =>
    cells.reduce((most, row) => Math.max(most, widthOf(row[column])), title.length)
  );
  const align = (row: string[]): string[] =>
    row.map((cell, column) => `${padded(cell, widths[column])}  `);
  const tally = [...Map.groupBy(migrations, ({ state }) => state)].map(([state, { length }]) =>
    `${length} ${state}`
  );
  return [
    [{ dim: align(heading).join("").trimEnd() }],
    ...cells.map(align).map((
      [state, ...rest],
      index,
    ) => [{ [STATE_STYLES[migrations[index].state]]: state }, ...rest]),
    [{ bold: upToDate ? "Up to date: " : "Not up to date: " }, `${tally.join(", ")}.`],
  ];
}

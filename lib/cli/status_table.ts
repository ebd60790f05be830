/** Lays out `status`: what needs attention first, in the room that there is. */
import type { MigrationState, MigrationStatus, StatusResult } from "../../mod.ts";
import { count, formatDuration } from "../base/text.ts";
import { type Line, padded, shortened, type Size, type Style, widthOf } from "./terminal.ts";

/** In the order in which they are shown. */
const STATES: Readonly<Record<MigrationState, Style>> = {
  partial: "red",
  changed: "red",
  missing: "red",
  pending: "yellow",
  repeatable: "cyan",
  applied: "green",
};
const HEADING = ["STATE", "MIGRATION", "WHEN (UTC)", "BY", "TOOK"];
const GAP = 2;
/** The command, the database, the heading, the verdict with a line to spare, and the next prompt. */
const OTHER_ROWS = 6;

type Group = [state: MigrationState, migrations: MigrationStatus[]];

export function statusTable({ migrations, upToDate }: StatusResult, size: Size): Line[] {
  const byState = Map.groupBy(migrations, ({ state }) => state);
  const groups = (Object.keys(STATES) as MigrationState[])
    .map((state): Group => [state, byState.get(state) ?? []])
    .filter(([, { length }]) => length > 0);
  const shown = fitted(groups, size.rows - OTHER_ROWS);
  const widths = widthsOf(shown.flat().map(cellsOf), size.columns);
  const align = (cells: string[]): string[] =>
    widths.map((width, column) => padded(shortened(cells[column], width), width + GAP));
  const indent = " ".repeat(widths[0] + GAP);

  const rows = groups.flatMap(([state, all], index): Line[] => {
    const lines = shown[index].flatMap((migration): Line[] => {
      const [first, ...rest] = align(cellsOf(migration));
      const note = noteOn(migration);
      const row = [{ [STATES[state]]: first }, ...rest];
      if (!note) return [row];
      const isRoom = widthOf(first + rest.join("") + note) <= size.columns;
      return isRoom ? [[...row, note]] : [row, [indent, note]];
    });
    const hidden = all.length - shown[index].length;
    if (hidden === 0) return lines;
    const more = [indent, {
      dim: `… ${count(hidden, "more", "more")} ${state}; --verbose lists all`,
    }];
    return state === "applied" ? [more, ...lines] : [...lines, more];
  });
  const tally = groups.toReversed().map(([state, { length }]) => `${length} ${state}`);
  return [
    [{ dim: align(HEADING).join("").trimEnd() }],
    ...rows,
    [{ bold: upToDate ? "Up to date: " : "Not up to date: " }, `${tally.join(", ")}.`],
  ];
}

/** Each state gets one row, and what is left goes to the first. Of the applied, the latest stay. */
function fitted(groups: readonly Group[], rows: number): MigrationStatus[][] {
  const heightOf = (migration: MigrationStatus): number => noteOn(migration) ? 2 : 1;
  const total = (all: readonly MigrationStatus[]): number =>
    all.reduce((sum, migration) => sum + heightOf(migration), 0);
  const least = groups.map(([, all]) => Math.min(total(all), heightOf(all[0]) + 1));
  let spare = rows - least.reduce((sum, height) => sum + height, 0);
  return groups.map(([state, all], index) => {
    const room = least[index] + Math.max(0, spare);
    let left = total(all) <= room ? room : room - 1;
    const ordered = state === "applied" ? all.toReversed() : all;
    const kept = ordered.filter((migration) => (left -= heightOf(migration)) >= 0);
    spare -= Math.min(total(all), room) - least[index];
    return state === "applied" ? kept.reverse() : kept;
  });
}

/** Columns go from the right, and only then are names cut. */
function widthsOf(rows: readonly string[][], columns: number): number[] {
  const widths = HEADING.map((title, column) =>
    rows.reduce((most, row) => Math.max(most, widthOf(row[column])), title.length)
  );
  const excess = (): number => widths.reduce((sum, width) => sum + width + GAP, -GAP) - columns;
  while (widths.length > 2 && excess() > 0) widths.pop();
  widths[1] = Math.max(HEADING[1].length, widths[1] - Math.max(0, excess()));
  return widths;
}

function cellsOf(
  { state, name, installedOn, installedBy, milliseconds }: MigrationStatus,
): string[] {
  return [
    state,
    name,
    installedOn?.replace(/T(.*)Z$/, " $1") ?? "",
    installedBy ?? "",
    milliseconds === undefined ? "" : formatDuration(milliseconds),
  ];
}

function noteOn({ state, installedOn, current, progress }: MigrationStatus): string | undefined {
  return progress ??
    (state === "repeatable" && installedOn && !current ? "changed since" : undefined);
}

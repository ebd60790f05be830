/** Keeps an undo from running forwards. */
import { ForbiddenStatement } from "../../base/errors.ts";
import type { Place } from "../../base/position.ts";
import type { Dialect, Quoting } from "../../sql/dialect.ts";
import { headingsOf, type Layout } from "../layouts/layout.ts";
import { stemIn } from "../layouts/naming.ts";
import { isTitle } from "../template.ts";
import { findUndoPart, mayHaveUndoPart } from "./comments.ts";
import type { Readable } from "./items.ts";
import type { UndoName } from "./names.ts";

/** What is known of a migration that the database does not have yet. */
export interface Pending {
  /** How many of its statements an earlier run committed. */
  readonly committed: number;
  /** Present if its name makes it an undo. */
  readonly undoName?: UndoName;
}

interface Source {
  readonly name: string;
  readonly layout: Layout;
  readonly dialect: Dialect;
}

/** Lets an undo that has begun finish: stopping would only leave the database half-migrated. */
export function refuseUndo(
  script: Readable & { readonly source: Source; includedTexts(): Iterable<string>[] },
  { committed, undoName }: Pending,
  quoting: Quoting,
): void {
  const { source } = script;
  if (undoName && committed === 0) {
    const { of } = undoName;
    // Paired with one file, an undo of several would drop them all in one step of `rollback`.
    const ifUndo = of === undefined
      ? "If it is an undo, move it out of the folder."
      : `If it undoes that file and no other, ${
        placeOfUndo({ ...source, name: of }, "rename it to")
      }. ` +
        "If it undoes more, move it out of the folder.";
    throw new ForbiddenStatement(
      `${source.name} is named like ${
        of ? `the undo of ${of}` : "an undo"
      }, but would run as a migration.`,
      { line: 1, column: 1 },
      `${ifUndo} If it is a migration, give it a name with no word for undoing.`,
    );
  }
  if (![script.text(), ...script.includedTexts()].some(mayHaveUndoPart)) return;
  const part = findUndoPart(script, source, quoting, (text) => isTitle(text, source.name));
  if (!part || committed > part.after) return;
  throw new ForbiddenStatement(
    "This comment seems to start an undo part, which would run as part of the migration.",
    startOfLine(part.comment),
    `If what follows is an undo, ${placeOfUndo(source, "move it to")}. ` +
      "If it should run, reword or remove the comment.",
  );
}

/** The comments were indented to be read, so their columns are not the file's. */
function startOfLine({ line, included }: Place): Place {
  return {
    line,
    column: 1,
    included: included && { file: included.file, ...startOfLine(included) },
  };
}

function placeOfUndo({ name, layout }: Source, action: string): string {
  const headings = headingsOf(layout);
  if (headings) return `put it under \`${headings.down}\` in ${name}`;
  if (layout.identify(name)?.role !== "versioned") return "take it out";
  const folder = layout.allowsSubfolders ? name.replace(/[^/]*$/, "") : "";
  const stem = stemIn(layout, name.slice(folder.length));
  return `${action} ${folder}${layout.pathOf(stem, "undo")}`;
}

/** What `new` writes into a file. */
import { stemOf } from "../history/names.ts";
import type { SqlFile } from "./file.ts";
import { headingsOf, type Layout, type Role } from "./layouts/layout.ts";

/** A title is part of a file's name, which is at most 255 characters; UTF-16 doubles that. */
const LARGEST = 1024;

export function templateOf(layout: Layout, role: Role, slug: string): string {
  const headings = role === "versioned" ? headingsOf(layout) : undefined;
  if (headings) return `${headings.up}\n\n\n${headings.down}\n\n`;
  return `-- ${role === "undo" ? "Undo: " : ""}${spaced(slug)}\n\n`;
}

/** Whether a migration is still as `new` wrote it, but for its BOM and outer white space. */
export function isTemplate(name: string, file: SqlFile, layout: Layout): boolean {
  if (file.size > LARGEST) return false;
  const text = file.head.trim();
  if (headingsOf(layout) && text === templateOf(layout, "versioned", "").trim()) return true;
  return !layout.markers && isTitle(text, name);
}

/** Whether a comment is the one that `new` starts a file of this name with. */
export function isTitle(comment: string, name: string): boolean {
  if (!/^-- \S/.test(comment)) return false;
  const [title, stem] = [comment.slice("-- ".length), spaced(stemOf(name))];
  // What comes before the title is a version, unless the folder has none.
  return stem.endsWith(title) &&
    /(\d(Z|\.do)?[ .]*|^\D*[ .]|^)$/.test(stem.slice(0, -title.length));
}

function spaced(slug: string): string {
  return slug.replace(/[_-]+/g, " ");
}

import { DIRECTIVE_COMMENT, parseDirectives } from "../core/directives.ts";
import { TextFault } from "../core/errors.ts";
import type { Direction } from "../core/ledger.ts";
import type { Effect, Lexed } from "../lexer/dialect.ts";
import type { Remark } from "../lexer/lexer.ts";
import { layoutOfMarker } from "./detection.ts";
import { ANY_MARKER, type Layout, type Marker } from "./layouts.ts";

/** sqlx's way to say `-- mutastructura: no-transaction`. */
const SQLX_NO_TRANSACTION = /^-- no-transaction\b/;
/** Every comment that `Marks` wants to see. */
export const MARKER = new RegExp(
  [DIRECTIVE_COMMENT, SQLX_NO_TRANSACTION, ANY_MARKER].map(({ source }) => source).join("|"),
  "i",
);

/** What the directives and markers so far say of the next statement. */
export class Marks {
  section: Direction | undefined;
  expandsEnvironment = false;
  #sectionOutside = false;
  #hasStatements = false;

  constructor(
    private readonly source: { readonly layout: Layout; readonly direction: Direction },
    private fileOutside: boolean,
  ) {
    this.section = source.layout.markers ? undefined : source.direction;
  }

  see(comment: Remark): void {
    if (DIRECTIVE_COMMENT.test(comment.text)) return this.#directive(comment);
    if (SQLX_NO_TRANSACTION.test(comment.text)) {
      this.fileOutside ||= !this.#hasStatements;
      return;
    }
    const marker = this.#marker(comment);
    this.expandsEnvironment = marker.expandsEnvironment ?? this.expandsEnvironment;
    if (marker.section) {
      this.section = marker.section;
      this.#sectionOutside = marker.noTransaction ?? false;
    }
  }

  sectionOf(statement: Lexed): Direction {
    this.#hasStatements = true;
    if (this.section) return this.section;
    const { name, markers } = this.source.layout;
    throw new TextFault(
      `This statement comes before any ${name} marker.`,
      statement,
      `Put \`${markers?.up}\` above it.`,
    );
  }

  adjust(effect: Effect): Effect {
    if (effect.role !== "work" || !(this.fileOutside || this.#sectionOutside)) return effect;
    return { ...effect, role: "alone", reason: "is marked to run outside a transaction" };
  }

  #directive(comment: Remark): void {
    const directives = parseDirectives(comment.text, comment);
    this.fileOutside ||= directives.includes("no-transaction");
    if (!this.#hasStatements) return;
    throw new TextFault(
      "A directive must come before the file's first statement.",
      comment,
      "Move it to the top of the file.",
    );
  }

  #marker(comment: Remark): Marker {
    const { layout, direction } = this.source;
    const owner = layoutOfMarker(comment.text);
    const marker = owner?.markers?.read(comment.text);
    const isOurs = owner?.name === layout.name;
    if (isOurs && marker) return marker;
    // Another layout's marker is a mere comment, unless its down part would run as part of an up.
    if (owner && !isOurs && (direction === "down" || !/down/i.test(comment.text))) return {};
    throw owner && !isOurs
      ? new TextFault(
        `This is a ${owner.name} marker, in a folder with the ${layout.name} layout.`,
        comment,
        "What follows it would run. Move that to an undo file, or choose the layout with --layout.",
      )
      : new TextFault("Unknown marker.", comment, "Check its spelling and its letter case.");
  }
}

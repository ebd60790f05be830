import { DIRECTIVE_COMMENT, parseDirectives } from "../core/directives.ts";
import { type Position, TextFault } from "../core/errors.ts";
import type { Direction } from "../core/ledger.ts";
import { positionIn } from "../core/text.ts";
import type { Effect, Lexed, LexicalRules } from "../lexer/dialect.ts";
import type { Remark } from "../lexer/lexer.ts";
import { type Region, regionsOf } from "../lexer/tokens.ts";
import { layoutOfMarker } from "./detection.ts";
import { Expansion } from "./environment.ts";
import type { SqlFile } from "./file.ts";
import type { Layout } from "./layouts.ts";
import { ANY_MARKER, type Marker, MARKER_HINT, MISSPELT_DOWN } from "./markers.ts";

/** sqlx's way to say `-- mutastructura: no-transaction`. It counts at the very start only. */
const SQLX_NO_TRANSACTION = "-- no-transaction";
/** Every comment that `Marks` wants to see. */
export const MARKER = new RegExp(
  [DIRECTIVE_COMMENT, ANY_MARKER, MISSPELT_DOWN].map(({ source }) => source).join("|"),
  "i",
);

interface Marked {
  readonly file: SqlFile;
  readonly layout: Layout;
  readonly direction: Direction;
  readonly dialect: LexicalRules;
}

/** What the directives and markers so far say of the next statement. */
export class Marks {
  section: Direction | undefined;
  /** For the statement that `sectionOf` saw last. */
  expandsEnvironment = false;
  readonly #expansion: Expansion | undefined;
  #sectionOutside = false;
  #hasStatements = false;
  /** The marker of this section, if its own tool would have taken it for a mere comment. */
  #looseMarker: Remark | undefined;

  constructor(private readonly source: Marked, private fileOutside: boolean) {
    const { layout: { markers }, direction, file } = source;
    this.section = markers ? undefined : direction;
    this.fileOutside ||= file.head.startsWith(SQLX_NO_TRANSACTION);
    this.#expansion = markers?.expandsEnvironment ? new Expansion(file) : undefined;
  }

  see(comment: Remark): void {
    if (DIRECTIVE_COMMENT.test(comment.text)) return this.#directive(comment);
    const { section, noTransaction = false } = this.#marker(comment);
    if (!section) return;
    const isExact = comment.column === 1 && this.source.layout.markers?.exact.test(comment.text);
    // Either reading of such a comment could run what should not run, or skip what should.
    const doubtful = section === "down" ? this.#looseMarker : isExact ? undefined : comment;
    if (doubtful && this.section === "down") throw this.#inDoubt(doubtful);
    this.section = section;
    this.#sectionOutside = noTransaction;
    this.#looseMarker = isExact ? undefined : comment;
  }

  sectionOf(statement: Lexed): Direction {
    this.#hasStatements = true;
    const { layout: { name, markers }, direction } = this.source;
    if (!this.section) {
      throw new TextFault(
        `This statement comes before any ${name} marker.`,
        statement,
        `Put \`${markers?.up}\` above it.`,
      );
    }
    this.#refuseMarkerInside(statement);
    this.expandsEnvironment = this.section === direction &&
      (this.#expansion?.appliesTo(statement) ?? false);
    return this.section;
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
    if (owner && owner !== layout) {
      // Another layout's marker is a mere comment, unless its down part would run as part of an up.
      if (direction === "down" || !/\bdown\b/i.test(comment.text) || marker?.section === "up") {
        return {};
      }
      throw new TextFault(
        `This is a ${owner.name} marker, in a folder with the ${layout.name} layout.`,
        comment,
        layout.markers
          ? `What follows it would run. Write \`${layout.markers.down}\` instead.`
          : `What follows it would run. Move that to an undo file, or start the file with \`${owner.markers?.up}\`.`,
      );
    }
    if (marker || !layout.markers || (!owner && this.section === "down")) return marker ?? {};
    throw new TextFault(
      `Unknown ${layout.name} marker.`,
      comment,
      `Check its spelling. The parts start with \`${layout.markers.up}\` and \`${layout.markers.down}\`.`,
    );
  }

  #inDoubt(comment: Position): TextFault {
    return new TextFault(
      `This looks like a marker, but ${this.source.layout.name} would take it for a comment.`,
      comment,
      "Spell it exactly and put it at the start of its line, or reword the comment.",
    );
  }

  /** Only a marker at the start of a line ends a statement that lacks its semicolon. */
  #refuseMarkerInside(statement: Lexed): void {
    const { text } = statement;
    const { layout, dialect } = this.source;
    if (this.section === "down" && !layout.markers) return;
    if (!text.includes("--") || !MARKER_HINT.test(text)) return;
    for (const region of regionsOrNone(text, dialect)) {
      if (region.opening && region.opening.kind !== "line-comment") continue;
      // To MySQL, `--migrate:down` within a statement is code.
      for (const { 0: comment, index } of region.text.matchAll(/--.{0,1024}/g)) {
        const section = layoutOfMarker(comment)?.markers?.read(comment)?.section;
        if (!section || section === this.section) continue;
        throw new TextFault(
          "This marker is inside a statement.",
          positionIn(text, region.offset + index, statement),
          "End the statement before it with a semicolon.",
        );
      }
    }
  }
}

/** The quoting may have changed since the file began, and then the default one may fail. */
function regionsOrNone(text: string, rules: LexicalRules): Region[] {
  try {
    return regionsOf(text, rules, rules.defaultQuoting);
  } catch (error) {
    if (error instanceof TextFault) return [];
    throw error;
  }
}

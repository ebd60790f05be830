import { SourceError } from "../base/errors.ts";
import type { Direction } from "../base/events.ts";
import { type Place, type Position, positionIn } from "../base/position.ts";
import type { Dialect, Effect, Lexed, LexicalRules } from "../sql/dialect.ts";
import { DIRECTIVE_COMMENT, parseDirectives } from "../sql/directives.ts";
import type { Annotation } from "../sql/lexer.ts";
import { type Region, regionsOf } from "../sql/tokens.ts";
import { layoutOfMarker } from "./detection.ts";
import type { SqlFile } from "./file.ts";
import { ANY_MARKER, anyOf, LAYOUTS, MARKER_PREFILTER, MISSPELT_DOWN } from "./layouts/all.ts";
import type { Layout } from "./layouts/layout.ts";
import type { Marker } from "./layouts/markers.ts";
import type { Part } from "./layouts/parts.ts";
import { Wrapping } from "./wrapping.ts";

const NO_TRANSACTION_HEADERS = LAYOUTS.flatMap(({ noTransactionHeader }) =>
  noTransactionHeader ?? []
);
/** Every comment that `Sections` wants to see. */
export const MARKER: RegExp = anyOf([DIRECTIVE_COMMENT, ANY_MARKER, MISSPELT_DOWN]);

interface SectionSource {
  readonly file: SqlFile;
  readonly layout: Layout;
  readonly direction: Direction;
  readonly dialect: Dialect;
  readonly pending?: { readonly committed: number };
}

/** What the directives and markers so far say of the next statement. */
export class Sections {
  section: Direction | undefined;
  #sectionOutside = false;
  #hasStatements = false;
  /** The marker of this section, if its own tool would have taken it for a mere comment. */
  #looseMarker: Annotation | undefined;
  readonly #plainEffectOf: (statement: Lexed) => Effect;
  readonly #wrapping: Wrapping | undefined;

  constructor(private readonly source: SectionSource, private fileOutside: boolean) {
    const { layout: { markers, wrapsOn }, direction, file, dialect, pending } = source;
    this.#plainEffectOf = dialect.effects();
    if (wrapsOn.includes(dialect.engine)) {
      this.#wrapping = new Wrapping(source, this.#plainEffectOf, Boolean(pending?.committed));
    }
    this.section = markers ? undefined : direction;
    this.fileOutside ||= NO_TRANSACTION_HEADERS.some((header) => file.head.startsWith(header));
  }

  enter({ noTransaction = false }: Part): void {
    this.#sectionOutside = noTransaction;
  }

  see(comment: Annotation): void {
    if (comment.included) return this.#inIncludedFile(comment);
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
    const section = this.sectionAt(statement);
    this.#refuseMarkerInside(statement);
    return section;
  }

  /** For a statement, or a command that stands for some. */
  sectionAt(statement: Place): Direction {
    this.#hasStatements = true;
    const { layout: { name, markers } } = this.source;
    if (!this.section) {
      throw new SourceError(
        `This statement comes before any ${name} marker.`,
        statement,
        `Put \`${markers?.up}\` above it.`,
      );
    }
    return this.section;
  }

  effectOf(statement: Lexed): Effect {
    if (!this.fileOutside && !this.#sectionOutside) {
      return this.#wrapping?.effectOf(statement) ?? this.#plainEffectOf(statement);
    }
    const effect = this.#plainEffectOf(statement);
    if (effect.role !== "work") return effect;
    return { ...effect, role: "alone", reason: "is marked to run outside a transaction" };
  }

  #directive(comment: Annotation): void {
    const directives = parseDirectives(comment.text, comment);
    this.fileOutside ||= directives.includes("no-transaction");
    if (!this.#hasStatements) return;
    throw new SourceError(
      "A directive must come before the file's first statement.",
      comment,
      "Move it to the top of the file.",
    );
  }

  /** Only the migration's own file has parts and directives. None that matters is passed over. */
  #inIncludedFile(comment: Annotation): void {
    const { text } = comment;
    if (DIRECTIVE_COMMENT.test(text)) {
      const isOutside = this.fileOutside || this.#sectionOutside;
      if (isOutside || !parseDirectives(text, comment).includes("no-transaction")) return;
      throw new SourceError(
        "This directive has no effect in an included file.",
        comment,
        "Put it at the top of the migration too.",
      );
    }
    const section = layoutOfMarker(text)?.markers?.read(text)?.section ??
      (MISSPELT_DOWN.test(text) ? "down" : undefined);
    if (!section || section === this.source.direction) return;
    throw new SourceError(
      "This marker has no effect in an included file, so what follows it would run.",
      comment,
      "Give each part a file of its own, and include the one that should run.",
    );
  }

  #marker(comment: Annotation): Marker {
    const { layout, direction } = this.source;
    const owner = layoutOfMarker(comment.text);
    const marker = owner?.markers?.read(comment.text);
    if (owner && owner !== layout) {
      // Another layout's marker is a mere comment, unless its down part would run as part of an up.
      if (direction === "down" || !/\bdown\b/i.test(comment.text) || marker?.section === "up") {
        return {};
      }
      throw new SourceError(
        `This is a ${owner.name} marker, in a folder with the ${layout.name} layout.`,
        comment,
        layout.markers
          ? `What follows it would run. Write \`${layout.markers.down}\` instead.`
          : `What follows it would run. Move that to an undo file, or start the file with \`${owner.markers?.up}\`.`,
      );
    }
    if (marker || !layout.markers || (!owner && this.section === "down")) return marker ?? {};
    throw new SourceError(
      `Unknown ${layout.name} marker.`,
      comment,
      `Check its spelling. The parts start with \`${layout.markers.up}\` and \`${layout.markers.down}\`.`,
    );
  }

  #inDoubt(comment: Position): SourceError {
    return new SourceError(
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
    if (!text.includes("--") || !MARKER_PREFILTER.test(text)) return;
    for (const region of regionsOrNone(text, dialect)) {
      if (region.opening && region.opening.kind !== "line-comment") continue;
      // To MySQL, `--migrate:down` within a statement is code.
      for (const { 0: comment, index } of region.text.matchAll(/--.{0,1024}/g)) {
        const section = layoutOfMarker(comment)?.markers?.read(comment)?.section;
        if (!section || section === this.section) continue;
        throw new SourceError(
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
    if (error instanceof SourceError) return [];
    throw error;
  }
}

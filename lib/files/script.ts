import { type ErrorDetails, FileError, SourceError } from "../base/errors.ts";
import type { Direction } from "../base/events.ts";
import type { Position } from "../base/position.ts";
import { oneCharPerByte } from "../platform/bytes.ts";
import { isNotFound, readBytes } from "../platform/files.ts";
import { roomForText } from "../platform/memory.ts";
import type { Dialect, Lexed, Quoting, Statement } from "../sql/dialect.ts";
import { type Directive, DIRECTIVE_COMMENT } from "../sql/directives.ts";
import { type Annotation, lex, type LexOptions } from "../sql/lexer.ts";
import { substitute, type Substitution } from "../sql/placeholders.ts";
import type { Encoding } from "./decoders.ts";
import { markersIn } from "./detection.ts";
import { chooseReading, type Reading } from "./encoding.ts";
import { fileErrorOf, placeIn } from "./excerpt.ts";
import { reading, type SqlFile } from "./file.ts";
import type { Layout } from "./layouts/layout.ts";
import { joined, type Part, wholeFile } from "./layouts/parts.ts";
import { MARKER, Sections } from "./sections.ts";
import { type Pending, refuseUndo } from "./undo/guard.ts";
import { withVariables } from "./variables.ts";

/** The pieces of a file's text, the whole of it, and its parts once rewritten and joined. */
const COPIES_TO_DIVIDE = 4;

export interface ScriptSource {
  readonly name: string;
  readonly file: SqlFile;
  readonly direction: Direction;
  readonly layout: Layout;
  readonly dialect: Dialect;
  /** For a file that is not Unicode. */
  readonly encoding?: Encoding;
  /** With this, reading refuses a script that seems to be an undo or to hold one. */
  readonly pending?: Pending;
  /** Why it cannot be run. */
  readonly refusal?: Error;
}

export interface ReadOptions {
  quoting(): Quoting;
  readonly placeholders?: Substitution;
  readonly onEcho?: (text: string) => void;
  readonly onRead?: (bytes: number) => void;
}

/** The statements that take one migration in one direction: a file, or a part of one. */
export class Script {
  #reading: Reading | undefined;
  #hasNoUndo = false;

  constructor(readonly source: ScriptSource) {}

  /** The statements' text stands for bytes. */
  get raw(): boolean {
    return this.#read().encoding.raw ?? false;
  }

  /** False for the down part of a file that has none. */
  get exists(): boolean {
    const { layout: { markers, headings }, direction } = this.source;
    try {
      if (headings) return this.#parts()?.length !== 0;
      return !markers || this.#markers().some((text) => markers.read(text)?.section === direction);
    } catch (error) {
      throw this.explain(error);
    }
  }

  text(): Iterable<string> {
    return this.source.file.text(this.#read().encoding);
  }

  says(directive: Directive): boolean {
    const { file, dialect } = this.source;
    return markersIn([file.head], dialect, DIRECTIVE_COMMENT).some((comment) =>
      comment.toLowerCase().includes(directive)
    );
  }

  /** Throws `SourceError`, which `explain` can give its place. */
  *statements(options: ReadOptions): Generator<Statement> {
    const { file, dialect, direction, layout, pending, refusal } = this.source;
    if (refusal) throw refusal;
    const { encoding, transcoded } = this.#read();
    const parts = this.#parts();
    if (pending && !this.#hasNoUndo) {
      const text = (): Iterable<string> => parts ? [joined(parts)] : this.text();
      refuseUndo({ source: this.source, text }, pending, options.quoting());
    }
    this.#hasNoUndo = true;
    const sections = new Sections(this.source, this.#isOutsideTransactions());
    const variables = layout.markers?.variables?.in(file);
    let quoting = dialect.defaultQuoting;
    const lexing: LexOptions = {
      quoting: () => quoting = options.quoting(),
      marker: MARKER,
      room: () => roomForText(dialect.copiesInMemory),
    };
    function* itemsOf(parts: readonly Part[]): Generator<Lexed | Annotation> {
      for (const part of parts) {
        sections.enter(part);
        yield* lex([part.text], dialect, { ...lexing, start: part });
      }
    }
    const items = parts
      ? itemsOf(parts)
      : lex(file.text(encoding, options.onRead), dialect, lexing);

    for (const item of items) {
      if (item.kind !== "statement") {
        if (item.kind === "marker") sections.see(item);
        else if (sections.section === direction) options.onEcho?.(item.text);
        continue;
      }
      if (sections.sectionOf(item) !== direction) continue;
      const { statement, placeholders } = withVariables(item, layout, options.placeholders);
      const substitution = this.#inFilesEncoding(
        variables?.substitutionFor(statement, placeholders) ?? placeholders,
      );
      const lexed = substitution
        ? substitute(statement, substitution, dialect, quoting)
        : statement;
      if (!lexed) continue;
      const setsEncoding = dialect.declaredEncoding(lexed) !== undefined;
      if (setsEncoding && transcoded) continue;
      const { text, keyword, tokens, rows, line, column } = lexed;
      const effect = sections.effectOf(lexed);
      yield {
        kind: "statement",
        text,
        keyword,
        tokens,
        rows,
        line,
        column,
        effect,
        changesReading: setsEncoding || effect.revertsQuoting ||
          dialect.quotingAfter(lexed, quoting) !== undefined,
      };
    }
  }

  /** Gives a `SourceError` its file and the lines around it. Other errors pass as they are. */
  explain(error: unknown): unknown {
    if (!(error instanceof SourceError)) return error;
    return fileErrorOf(error, this.source.file, this.#reading?.encoding);
  }

  place(position: Position): Pick<ErrorDetails, "location" | "excerpt"> {
    return placeIn(this.source.file, position, this.#reading?.encoding);
  }

  #read(): Reading {
    const { file, dialect, encoding } = this.source;
    return this.#reading ??= chooseReading(file, dialect, encoding);
  }

  /** Nothing, unless the layout divides a file. Then it is held whole, as its own tool holds it. */
  #parts(): Part[] | undefined {
    const { file, layout, direction, dialect } = this.source;
    if (!layout.divide) return undefined;
    if (!file.isAllHead && file.size * COPIES_TO_DIVIDE > roomForText(dialect.copiesInMemory)) {
      throw new FileError(`${file.path} is too large for the memory that this process may use.`, {
        hint: `A file in the ${layout.name} layout is read whole. Split it, or allow more memory.`,
      });
    }
    return layout.divide(wholeFile([...this.text()].join("")), direction, dialect.engine);
  }

  #markers(): IteratorObject<string> {
    const { dialect, layout } = this.source;
    return markersIn(this.text(), dialect, layout.markers?.pattern ?? MARKER);
  }

  #isOutsideTransactions(): boolean {
    const { file, layout: { markers, headings, sidecar } } = this.source;
    // The directive stands above the parts, and is for both.
    if (headings) return this.says("no-transaction");
    const anywhere = markers?.noTransaction;
    if (anywhere && (!file.isAllHead || anywhere.test(file.head))) {
      return this.#markers().some((text) => anywhere.test(text));
    }
    return sidecar?.noTransaction.test(readIfThere(sidecar.pathOf(file.path))) ?? false;
  }

  #inFilesEncoding(substitution: Substitution | undefined): Substitution | undefined {
    if (!substitution || !this.raw) return substitution;
    return {
      pattern: substitution.pattern,
      valueOf(match: string): string | undefined {
        const value = substitution.valueOf(match);
        return value && oneCharPerByte(new TextEncoder().encode(value));
      },
    };
  }
}

function readIfThere(path: string): string {
  return reading(path, () => {
    try {
      return new TextDecoder().decode(readBytes(path));
    } catch (error) {
      if (isNotFound(error)) return "";
      throw error;
    }
  });
}

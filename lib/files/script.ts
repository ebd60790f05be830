import { FileError, SourceError } from "../base/errors.ts";
import type { Direction } from "../base/events.ts";
import type { Place } from "../base/position.ts";
import { oneCharPerByte } from "../platform/bytes.ts";
import { isNotFound, readBytes } from "../platform/files.ts";
import { roomForText } from "../platform/memory.ts";
import { Client } from "../sql/client.ts";
import type { Dialect, Lexed, Quoting, Statement } from "../sql/dialect.ts";
import { type Directive, DIRECTIVE_COMMENT } from "../sql/directives.ts";
import { type Annotation, type Item, lex, type LexOptions } from "../sql/lexer.ts";
import { substitute, type Substitution } from "../sql/placeholders.ts";
import type { Encoding } from "./decoders.ts";
import { markersIn } from "./detection.ts";
import { chooseReading, type Reading, resetsEncoding } from "./encoding.ts";
import { placeIn, type Shown } from "./excerpt.ts";
import { reading, type SqlFile } from "./file.ts";
import type { IncludeFinder } from "./includes/finder.ts";
import { type Included, mayInclude, scan } from "./includes/scan.ts";
import { type Reader, type Source, Walk } from "./includes/walk.ts";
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
  readonly finder: IncludeFinder;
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
  /** It is shared with the copies that `asPending` makes. */
  #learnt: { included?: Included } = {};
  /** The included files that any reading has come upon, by their paths. */
  readonly #entered = new Map<string, Source>();

  constructor(readonly source: ScriptSource) {}

  asPending(pending: Pending): Script {
    const copy = new Script({ ...this.source, pending });
    copy.#learnt = this.#learnt;
    return copy;
  }

  /** The files that it includes, at any depth. */
  get included(): Included {
    const { file, dialect } = this.source;
    return this.#learnt.included ??= mayInclude(file, dialect) ? this.#scan() : { sources: [] };
  }

  /** The start of its own text and of each that it includes. */
  get heads(): string {
    const included = this.included.sources.flatMap(({ file, copy }) => copy ? [] : file);
    return Array.from(new Set([this.source.file, ...included]), ({ head }) => head).join("\n");
  }

  /** How many bytes there are to read. */
  get size(): number {
    return this.included.sources.reduce((sum, { file }) => sum + file.size, this.source.file.size);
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

  /** The text of each file of SQL that it includes. */
  includedTexts(): Iterable<string>[] {
    return this.included.sources.flatMap(({ file, reading, copy }) =>
      reading && !copy ? [file.text(reading.encoding)] : []
    );
  }

  says(directive: Directive): boolean {
    const { file, dialect } = this.source;
    return markersIn([file.head], dialect, DIRECTIVE_COMMENT).some((comment) =>
      comment.toLowerCase().includes(directive)
    );
  }

  /** Throws `SourceError`, which `explain` can give its place. */
  *statements(options: ReadOptions): Generator<Statement> {
    const { file, dialect, direction, layout, refusal } = this.source;
    if (refusal) throw refusal;
    this.#refuseUndo(options.quoting());
    const variables = layout.markers?.variables?.in(file);
    let quoting = dialect.defaultQuoting;
    const { items, sections, walk } = this.#open(() => quoting = options.quoting(), options.onRead);

    for (const item of items) {
      if (item.kind !== "statement") {
        if (item.kind === "marker") sections.see(item);
        else if (sections.section === direction) options.onEcho?.(item.text);
        continue;
      }
      if (sections.sectionOf(item) !== direction) continue;
      const { encoding: { raw }, transcoded } = walk.reading;
      const { statement, placeholders } = withVariables(item, layout, options.placeholders);
      const substitution = variables?.substitutionFor(statement, placeholders) ?? placeholders;
      const lexed = substitution
        ? substitute(statement, raw ? asBytes(substitution) : substitution, dialect, quoting)
        : statement;
      if (!lexed) continue;
      const setsEncoding = dialect.declaredEncoding(lexed) !== undefined;
      if (setsEncoding && transcoded) continue;
      const { text, keyword, tokens, line, column, included, rowsFile } = lexed;
      const effect = sections.effectOf(lexed);
      yield {
        kind: "statement",
        text,
        keyword,
        tokens,
        // A file of rows is data, and has no placeholders.
        rows: rowsFile ? item.rows : lexed.rows,
        rowsFile,
        variables: lexed.variables,
        line,
        column,
        included,
        raw,
        effect,
        changesReading: setsEncoding || resetsEncoding(lexed) || effect.revertsQuoting ||
          dialect.quotingAfter(lexed, quoting) !== undefined,
      };
    }
  }

  /** Gives a `SourceError` its file and the lines around it. Other errors pass as they are. */
  explain(error: unknown): unknown {
    if (!(error instanceof SourceError)) return error;
    return new FileError(error.message, { hint: error.hint, ...this.place(error.position) });
  }

  place(place: Place): Shown {
    const own = { file: this.source.file, reading: this.#reading };
    return placeIn(own, place, this.#entered);
  }

  /** Starts a reading. Whoever takes its items shows the markers among them to `sections`. */
  #open(
    quoting: () => Quoting,
    onRead?: Reader["onRead"],
    onEnter?: (source: Source) => void,
  ): { items: Iterable<Lexed | Annotation>; sections: Sections; walk: Walk } {
    const { file, dialect, direction } = this.source;
    const parts = this.#parts();
    const sections = new Sections(this.source, this.#isOutsideTransactions());
    const room = (): number => roomForText(dialect.copiesInMemory);
    const client = new Client();
    const lexing: LexOptions = { quoting, marker: MARKER, room, client };
    const walk = this.#walk({
      lex: (text) => lex(text, dialect, lexing),
      runs: (place) => sections.sectionAt(place) === direction,
      onRead,
    }, onEnter);
    function* itemsOf(parts: readonly Part[]): Generator<Item> {
      for (const part of parts) {
        sections.enter(part);
        client.delimiter = ";";
        yield* lex([part.text], dialect, { ...lexing, start: part });
      }
    }
    const own = parts
      ? itemsOf(parts)
      : lex(file.text(this.#read().encoding, walk.counter()), dialect, lexing);
    return { items: walk.follow(own), sections, walk };
  }

  #walk(reader: Reader, alsoOnEnter?: (source: Source) => void): Walk {
    const onEnter = (source: Source): void => {
      this.#entered.set(source.file.path, source);
      alsoOnEnter?.(source);
    };
    return new Walk(this.source.file, this.#read(), { ...this.source, onEnter }, reader);
  }

  #scan(): Included {
    const { dialect } = this.source;
    return scan(dialect, (initial, onEnter) => {
      let quoting = initial;
      const { items, sections } = this.#open(() => quoting, undefined, onEnter);
      for (const item of items) {
        if (item.kind === "marker") sections.see(item);
        if (item.kind !== "statement") continue;
        quoting = dialect.quotingAfter(item, initial)?.quoting ?? quoting;
      }
    });
  }

  #refuseUndo(quoting: Quoting): void {
    const { source } = this;
    if (!source.pending || this.#hasNoUndo) return;
    const parts = this.#parts();
    refuseUndo(
      {
        source,
        text: () => parts ? [joined(parts)] : this.text(),
        includedTexts: () => this.includedTexts(),
        walk: (reader) => this.#walk(reader),
      },
      source.pending,
      quoting,
    );
    this.#hasNoUndo = true;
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
}

/** For a text in which each character stands for a byte. */
function asBytes(substitution: Substitution): Substitution {
  return {
    pattern: substitution.pattern,
    valueOf(match: string): string | undefined {
      const value = substitution.valueOf(match);
      return value && oneCharPerByte(new TextEncoder().encode(value));
    },
  };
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

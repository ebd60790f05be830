/** Reads a file together with those that it includes, as one client would. */
import { ForbiddenStatement, SourceError } from "../../base/errors.ts";
import { type Place, placeOf } from "../../base/position.ts";
import { realPath } from "../../platform/files.ts";
import type { Dialect, Lexed } from "../../sql/dialect.ts";
import { type Annotation, type Include, type Item, splitStatements } from "../../sql/lexer.ts";
import { decode, type Encoding, withoutBom } from "../decoders.ts";
import {
  chooseReading,
  chooseReadingOfRows,
  isUtf8,
  type Reading,
  resetsEncoding,
} from "../encoding.ts";
import type { SqlFile } from "../file.ts";
import type { IncludeFinder } from "./finder.ts";

/** A file, and how it is read. */
export interface Source {
  readonly file: SqlFile;
  /** Absent if it cannot be. */
  readonly reading?: Reading;
  /** The `COPY` whose rows it holds, if it is not SQL. */
  readonly copy?: string;
}

export interface WalkContext {
  readonly dialect: Dialect;
  readonly finder: IncludeFinder;
  /** For a file that is not Unicode. */
  readonly encoding?: Encoding;
  /** Told of each included file before it is read. */
  readonly onEnter?: (source: Source) => void;
}

export interface Reader {
  /** Splits the text of an included file, with the client that reads the others. */
  lex(text: Iterable<string>): Iterable<Item>;
  /** False in a part of the migration's file that does not run, where no include is followed. */
  runs(item: Place): boolean;
  /** Told how many bytes of all the files have been read. */
  readonly onRead?: (bytes: number) => void;
}

export class Walk {
  /** Of the file that the last item came from. */
  reading: Reading;
  /** The files that are being read, each included by the one before it. */
  readonly #open: SqlFile[];
  /** The encoding that the files last declared, and the one that the server was last told. */
  #declared: string | undefined;
  #told = "utf8";
  #bytesRead = 0;

  constructor(
    file: SqlFile,
    reading: Reading,
    private readonly context: WalkContext,
    private readonly reader: Reader,
  ) {
    this.#open = [file];
    this.reading = reading;
  }

  /** The items, with those of each included file in place of its command. */
  *follow(items: Iterable<Item>): Generator<Lexed | Annotation> {
    for (const item of items) {
      if (item.kind !== "include") {
        if (item.kind === "statement") this.#noteEncoding(item);
        yield item;
      } else if (this.reader.runs(item)) yield* this.#include(item);
    }
  }

  /** For one reading of one file. */
  counter(): (bytes: number) => void {
    let counted = 0;
    return (bytes) => {
      this.#bytesRead += bytes - counted;
      counted = bytes;
      this.reader.onRead?.(this.#bytesRead);
    };
  }

  *#include(include: Include): Generator<Lexed | Annotation> {
    const file = this.context.finder.find(include, this.#open[this.#open.length - 1]);
    const reading = this.#enter(file, include);
    // Text that we have decoded goes as UTF-8, whatever the server has been told to expect.
    const told = this.#told;
    const mustTell = reading.transcoded && !isUtf8(told);
    if (mustTell) yield* this.#tell("utf8", include);
    if (include.copy) yield this.#copy(include.copy.sql, include, file, reading);
    else yield* this.#statements(include, file, reading);
    if (mustTell) yield* this.#tell(told, include);
    if (this.reading.transcoded && !isUtf8(this.#told)) throw this.#misread(include);
  }

  #enter(file: SqlFile, include: Include): Reading {
    const { dialect, encoding, onEnter } = this.context;
    const { copy } = include;
    if (!copy) this.#refuseCircle(file, include);
    let reading: Reading | undefined;
    try {
      return reading = copy
        ? chooseReadingOfRows(file, dialect, encoding, this.#declared, copy.encoding)
        : chooseReading(file, dialect, encoding, this.#declared);
    } catch (error) {
      throw thrownWithin(error, include, file);
    } finally {
      onEnter?.({ file, reading, copy: copy?.sql });
    }
  }

  *#statements(include: Include, file: SqlFile, reading: Reading): Generator<Lexed | Annotation> {
    const outer = this.reading;
    this.#open.push(file);
    // Its declaration would otherwise hold for the rest of a file that we have decoded.
    const transcoded = reading.transcoded || (outer.transcoded && !reading.encoding.raw);
    this.reading = { ...reading, transcoded };
    try {
      const text = file.text(reading.encoding, this.counter());
      for (const item of this.follow(this.reader.lex(text))) {
        yield { ...item, ...within(include, file, item) };
      }
    } catch (error) {
      throw thrownWithin(error, include, file);
    }
    this.#open.pop();
    this.reading = outer;
  }

  /** Line ends stay as they are, since those within a quoted value are data. */
  #copy(sql: string, include: Include, file: SqlFile, { encoding }: Reading): Lexed {
    const [statement] = splitStatements(sql, this.context.dialect, { start: include });
    const rows = withoutBom(decode(file.bytes(this.counter()), encoding.decoder(false)));
    return { ...statement, rows, rowsFile: file.path };
  }

  #tell(encoding: string, include: Include): Lexed[] {
    const { dialect } = this.context;
    // There `SET NAMES` would also change the character set of the file's literals.
    if (dialect.takesRawBytes) throw this.#misread(include);
    this.#told = encoding;
    return splitStatements(`SET client_encoding = '${encoding}'`, dialect, { start: include });
  }

  #misread(include: Include): SourceError {
    return new ForbiddenStatement(
      `This command mixes a file that declares ${this.#told} with one in another encoding.`,
      include,
      "Save both as UTF-8, and declare no other encoding.",
    );
  }

  #noteEncoding(statement: Lexed): void {
    const isReset = resetsEncoding(statement);
    if (!isReset && statement.keyword !== "SET") return;
    const name = isReset ? "default" : this.context.dialect.declaredEncoding(statement);
    if (name === undefined || !this.reader.runs(statement)) return;
    this.#declared = name === "default" ? undefined : name;
    if (!this.reading.transcoded) this.#told = this.#declared ?? "utf8";
  }

  #refuseCircle(file: SqlFile, include: Include): void {
    const start = this.#open.findIndex(({ checksum, path }) =>
      checksum === file.checksum && realPath(path) === realPath(file.path)
    );
    if (start === -1) return;
    const circle = [...this.#open.slice(start), file].map(({ path }) => path);
    throw new ForbiddenStatement(
      `These files include one another in a circle: ${circle.join(" → ")}.`,
      include,
      "Remove one of the commands.",
    );
  }
}

function within({ line, column }: Include, { path }: SqlFile, place: Place): Place {
  return { line, column, included: { file: path, ...placeOf(place) } };
}

function thrownWithin(error: unknown, include: Include, file: SqlFile): unknown {
  if (error instanceof SourceError) error.position = within(include, file, error.position);
  return error;
}

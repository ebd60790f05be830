import type { EngineName } from "../base/engine_name.ts";
import type { Place } from "../base/position.ts";
import type { Dependents, StateItem } from "./connection_state.ts";
import type { CharSet, Scanner } from "./scanner.ts";

/** The server settings that decide where a quoted text ends. */
export interface Quoting {
  /** A backslash escapes the next character in a plain string. */
  readonly backslashes: boolean;
  /** Double quotes enclose a name, not a string. */
  readonly doubleQuotedNames: boolean;
}

export interface Quote {
  readonly kind: "quote";
  readonly close: string;
  readonly backslashes: boolean;
  /** `close`, and the backslash if it escapes. */
  readonly stops: CharSet;
  /** Matches the gap after which a further quoted part continues this one. */
  readonly continuation?: RegExp;
}

/** What starts at a special character. */
export type Opening =
  | Quote
  | { readonly kind: "dollar-quote"; readonly tag: string }
  | { readonly kind: "line-comment" }
  | { readonly kind: "block-comment"; readonly nests: boolean; readonly mayStayOpen: boolean }
  /** The opening or closing mark of a comment whose contents the server runs. */
  | { readonly kind: "code-comment-mark"; readonly length: number }
  /** Something other than the delimiter with which the client ends a statement. */
  | { readonly kind: "terminator"; readonly length: number }
  | { readonly kind: "client-command"; readonly name: string };

/** What a command to the engine's client asks for. With no `length`, it takes the whole line. */
export type ClientCommand =
  /** A comment that only the client knows. */
  | { readonly kind: "comment" }
  | { readonly kind: "harmless"; readonly length?: number }
  | { readonly kind: "echo"; readonly text: string; readonly length?: number }
  | { readonly kind: "delimiter"; readonly delimiter: string }
  /** It stands for this SQL statement. */
  | { readonly kind: "sql"; readonly sql: string; readonly length: number }
  /** With no value, the variable is unset. */
  | {
    readonly kind: "set";
    readonly name: string;
    readonly value?: string;
    readonly length: number;
  }
  | FileCommand
  | { readonly kind: "refused"; readonly name: string; readonly hint?: string };

/** A command that has the client read another file. */
export interface FileCommand {
  readonly kind: "include";
  readonly path: string;
  /** The path starts at the folder of the file that has the command, not at the current one. */
  readonly isBeside?: boolean;
  /** The file holds no SQL, but the rows for this statement. */
  readonly copy?: { readonly sql: string; readonly encoding?: string };
  readonly length: number;
}

export type Variables = ReadonlyMap<string, string>;

/** A use of a client's variable: `length` characters that stand for `text`. */
export interface Reference {
  readonly name: string;
  readonly length: number;
  readonly text: string;
}

/** What earlier commands have told the client. */
export interface ClientSettings {
  readonly delimiter: string;
  readonly variables: Variables;
}

/** Follows one statement's tokens, in upper case, to tell whether a semicolon ends it. */
export interface Nesting {
  see(token: string): void;
  /** No further token can make a difference. */
  readonly settled: boolean;
  /** A semicolon here belongs to the statement's body. */
  readonly open: boolean;
  /** The statement has a body, so a delimiter that the file chose is trusted over semicolons. */
  readonly hasBody?: boolean;
  /** Data lines follow the statement. */
  readonly readsRows?: boolean;
}

/** How to split a dialect's text into statements. */
export interface LexicalRules {
  readonly defaultQuoting: Quoting;
  /** Every character at which `opening` may find something. */
  readonly specials: string;
  /** `before` gives the statement's code so far, without what is in quotes and comments. */
  opening(
    code: number,
    scanner: Scanner,
    quoting: Quoting,
    before?: () => string,
  ): Opening | undefined;
  /** Asked wherever a statement could start. */
  clientCommand(code: number, scanner: Scanner, client: ClientSettings): ClientCommand | undefined;
  /** A text in which this finds nothing includes no file. */
  readonly includeHint: RegExp;
  /** Asked at each colon outside quotes and comments, if the client has variables. */
  reference?(scanner: Scanner, variables: Variables): Reference | undefined;
  nesting(keyword: string): Nesting | undefined;
}

/** A statement as the lexer finds it. */
export interface Lexed extends Place {
  readonly kind: "statement";
  /** From the first token to the delimiter, as written but for the client's variables. */
  readonly text: string;
  /** The first token, in upper case. */
  readonly keyword: string;
  /** The leading tokens, as written; only the first for a statement that just changes rows. */
  readonly tokens: readonly string[];
  /** The data after `COPY … FROM stdin`. It can be read once, before the next statement. */
  readonly rows?: Iterable<string>;
  /** The file that the rows come from, if they do not follow the statement. */
  readonly rowsFile?: string;
  /** The client's variables, if any was put into the text. */
  readonly variables?: Variables;
}

/** How a statement stands to transactions. */
export interface Effect {
  readonly role:
    /** Runs in a transaction. */
    | "work"
    /** Only sets connection state, in a transaction or out of one. */
    | "state"
    /** Only sets connection state, and cannot in a transaction. */
    | "setting"
    /** Cannot run in a transaction. */
    | "alone"
    | "begin"
    | "commit"
    | "rollback"
    /** Start and end of a span in which the ledger is out of reach, such as `LOCK TABLES`. */
    | "lock"
    | "unlock";
  /** Why the statement needs a step of its own; it follows the statement's name. */
  readonly reason?: string;
  /** The stored code that it is known to run at most. If absent, it may do anything. */
  readonly runs?: "nothing" | "triggers";
  /** Alone in a transaction it does just what it does outside one, so it can commit with a record. */
  readonly isTransactional?: boolean;
  /** It runs statements that are not in its text, or that the lexer does not look into. */
  readonly isProcedure?: boolean;
  /** It commits an open transaction first. */
  readonly commitsFirst?: boolean;
  /** It may commit some of its work, even if it then fails. */
  readonly mayCommit?: boolean;
  /** It is known to write nothing, or begins a transaction that cannot. */
  readonly readOnly?: boolean;
  /** It lets a transaction that began as read-only write after all. */
  readonly allowsWrites?: boolean;
  /** In a transaction it does nothing, and nothing that only sets state can tell. */
  readonly idleInTransaction?: boolean;
  /** It starts the next transaction at once. */
  readonly chains?: boolean;
  /** It acts on the transaction that the work before it is in, though the file never began one. */
  readonly joins?: boolean;
  /** The end of the file commits whatever transaction is open after it. */
  readonly mayStayOpen?: boolean;
  /** It would do nothing where its author put it, and is not sent. */
  readonly isVoid?: boolean;
  /** It turns autocommit on or off. */
  readonly autocommit?: boolean;
  /** It may take back an earlier statement's change of quoting. */
  readonly revertsQuoting?: boolean;
}

export interface Statement extends Lexed {
  readonly effect: Effect;
  /** Its text stands for bytes. */
  readonly raw?: boolean;
  /** It may change how later text is quoted or encoded, so it must run before that is read. */
  readonly changesReading?: boolean;
  /** It ran in an earlier run, and runs again only to restore connection state. */
  readonly replayed?: boolean;
  /** It is not in the file, but the file's tool would have run it first. */
  readonly isImplied?: boolean;
  /** It is no statement, but a chance for timers to run while finished ones are passed over. */
  readonly isPause?: boolean;
  /** It has no text, and stands for giving the connection this state and no other. */
  readonly restores?: readonly StateItem[];
}

/** The connection state that a statement's text shows it to leave behind. */
export interface StateChange {
  readonly kind: StateItem["kind"];
  /** The lower-case words by which later statements would use that state. */
  readonly names: readonly string[];
  /** Running the statement again restores the state and does nothing else. */
  readonly replayable: boolean;
  readonly dependents?: Dependents;
  /** The state is a by-product, such as the last generated key. */
  readonly incidental?: boolean;
  /** The server cannot be asked for it, so only a replay restores it. */
  readonly unobservable?: boolean;
}

/** Everything that differs between engines in reading SQL. */
export interface Dialect extends LexicalRules {
  readonly engine: EngineName;
  /** Statements may hold bytes that are not text, and are sent as they are. */
  readonly takesRawBytes: boolean;
  /** How many times at least a statement is in the memory of this process as it runs. */
  readonly copiesInMemory: number;
  /** Starts classifying one file: an effect may depend on the statements before it. */
  effects(): (statement: Lexed) => Effect;
  /** The quoting after a statement that may change it: a guess, unless `certain`. */
  quotingAfter(
    statement: Lexed,
    initial: Quoting,
  ): { quoting: Quoting; certain: boolean } | undefined;
  /** The name of the client encoding that a statement sets. */
  declaredEncoding(statement: Lexed): string | undefined;
  stateChange(statement: Lexed): StateChange | undefined;
  /** SQL that makes an empty thing of that kind and name, only for a file to dispose of. */
  standIn(kind: StateItem["kind"], name: string): string | undefined;
  /** How a statement plainly reaches beyond the database it runs in, such as `USE`. */
  reachesOutside(statement: Lexed): string | undefined;
}

/** Tells a file that is named as an undo, in a way that its layout does not know. */
import { stemOf } from "../../history/names.ts";
import { isForwardWord, isNumber, isUndoWord, UNDO_HINT, wordsOf } from "./words.ts";

/** Unrelated files often share a version that is only a date. */
const DAY = /^(19|20)\d\d(\d{4}|\.\d\d?\.\d\d?)$/;

export interface UndoName {
  /** The migration that it undoes, if the names leave no doubt that it is that one alone. */
  readonly of?: string;
}

interface Name {
  readonly name: string;
  readonly words: readonly string[];
  /** The first run of numbers. */
  readonly version: readonly string[];
  /** The words that are neither a number nor a direction. */
  readonly subject: readonly string[];
  readonly undoWords: number;
}

/** The names of a folder's migrations, in order. Taken apart only if one has a word for undoing. */
export class UndoNames {
  #parts: readonly Name[] | undefined;

  constructor(private readonly names: readonly string[]) {}

  /** Whether the name makes it the undo of other files. */
  asUndo(name: string): UndoName | undefined {
    const undo = withUndoWord(name);
    if (!undo) return undefined;
    this.#parts ??= this.names.map(takenApart);
    const undone = this.#parts.filter((other) =>
      other.undoWords < undo.undoWords && (undoes(undo, other) || isDownHalf(undo, other))
    );
    if (undone.length === 0) return undefined;
    const [only, another] = undone.length > 1
      ? undone.filter((other) => addsNothing(undo, other))
      : undone;
    const isSure = only && !another && !/(?<![a-z])all(?![a-z])/i.test(name) &&
      (undo.version.length === 1 || hasVersionOf(undo, only) ||
        (undo.subject.length > 0 && addsNothing(undo, only)));
    return isSure ? { of: only.name } : {};
  }

  /** It says only "undo", or that and the words of the file before: an undo, or a meant revert. */
  mayBeUndo(name: string): boolean {
    const undo = withUndoWord(name);
    if (!undo) return false;
    const before = takenApart(this.names[this.names.indexOf(name) - 1] ?? "");
    return undo.subject.length === 0 ||
      (before.undoWords < undo.undoWords && addsNothing(undo, before));
  }
}

function withUndoWord(name: string): Name | undefined {
  const parts = UNDO_HINT.test(name) ? takenApart(name) : undefined;
  return parts?.undoWords ? parts : undefined;
}

function takenApart(name: string): Name {
  const words = wordsOf(stemOf(name));
  const start = words.findIndex(isNumber);
  const end = words.findIndex((word, index) => index > start && !isNumber(word));
  return {
    name,
    words,
    version: start === -1 ? [] : words.slice(start, end === -1 ? undefined : end),
    subject: words.filter((word) => !isNumber(word) && !isUndoWord(word) && !isForwardWord(word)),
    undoWords: words.filter(isUndoWord).length,
  };
}

/** The name has no version of its own, and points at the other. */
function undoes(undo: Name, other: Name): boolean {
  const { words, version } = undo;
  if (hasVersionOf(undo, other)) {
    const text = words.filter((word) => !isNumber(word));
    // Between other words, as in `add_undo_log`, the word is no label.
    const isLabel = isUndoWord(text[0]) || isUndoWord(text[text.length - 1]);
    const takesPlaceOfForward = isForwardWord(other.words[words.findIndex(isUndoWord)] ?? "");
    return addsNothing(undo, other) || takesPlaceOfForward ||
      (isLabel && (!DAY.test(version.join(".")) || words.includes(other.subject.at(-1) ?? "")));
  }
  // After a leading word, as in `rollback_001_002`, numbers refer to other files.
  const leads = isUndoWord(words[0]);
  if (leads && other.version.length === 1 && version.includes(other.version[0])) return true;
  return (leads || version.every((number, at) => number === other.version[at])) &&
    words.every((word) => isUndoWord(word) || other.words.includes(word));
}

/** As `002_users_down` is of `001_users_up`. */
function isDownHalf(undo: Name, other: Name): boolean {
  const text = ({ words }: Name): string[] => words.filter((word) => !isNumber(word));
  return other.words.includes("up") &&
    `${text(undo)}` === `${text(other).map((word) => word === "up" ? "down" : word)}`;
}

function hasVersionOf({ version }: Name, other: Name): boolean {
  return version.length > 0 && version.length === other.version.length &&
    version.every((number, at) => number === other.version[at]);
}

function addsNothing({ subject }: Name, other: Name): boolean {
  return subject.every((word) => other.subject.includes(word));
}

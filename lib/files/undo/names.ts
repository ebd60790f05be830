/** Tells a file that is named as the undo of another, in a way that its layout does not know. */
import { stemOf } from "../../history/names.ts";
import { isForwardWord, isNumber, isUndoWord, UNDO_HINT, wordsOf } from "./words.ts";

interface Name {
  readonly name: string;
  readonly words: readonly string[];
}

/** The names of a folder's migrations. They are taken apart only if one has a word for undoing. */
export class UndoNames {
  #byFirstNumber: Map<string | undefined, Name[]> | undefined;

  constructor(private readonly names: readonly string[]) {}

  /** The migration that this one seems to undo. */
  undoneBy(name: string): string | undefined {
    if (!UNDO_HINT.test(name)) return undefined;
    const { words } = takenApart(name);
    const undoWords = words.filter(isUndoWord).length;
    if (undoWords === 0) return undefined;
    this.#byFirstNumber ??= Map.groupBy(
      this.names.map(takenApart),
      ({ words }) => words.find(isNumber),
    );
    const number = words.find(isNumber);
    const others = number === undefined
      ? [...this.#byFirstNumber.values()].flat()
      : this.#byFirstNumber.get(number) ?? [];
    // Of several with its version, the one with the fewest further words is meant.
    return others.filter((other) =>
      other.words.filter(isUndoWord).length < undoWords &&
      words.some((word, at) => isUndoWord(word) && undoes(words, at, other.words))
    ).sort((a, b) => a.words.length - b.words.length)[0]?.name;
  }
}

function takenApart(name: string): Name {
  return { name, words: wordsOf(stemOf(name)) };
}

/** Without the word at `at`, the name has the other's version and says nothing of its own. */
function undoes(words: readonly string[], at: number, other: readonly string[]): boolean {
  const rest = words.toSpliced(at, 1);
  const version = versionOf(other.filter((word) => !isForwardWord(word)));
  if (!versionOf(rest).every((number, index) => number === version[index])) return false;
  // As in `1.do.create_users` and `1.undo.drop_users`.
  const takesPlaceOfForward = isForwardWord(other[at] ?? "") &&
    words.slice(0, at).every((word, index) => word === other[index]) && rest.some(isNumber);
  return takesPlaceOfForward || rest.every((word) => other.includes(word));
}

/** The first run of numbers. */
function versionOf(words: readonly string[]): string[] {
  const start = words.findIndex(isNumber);
  const end = words.findIndex((word, index) => index > start && !isNumber(word));
  return start === -1 ? [] : words.slice(start, end === -1 ? undefined : end);
}

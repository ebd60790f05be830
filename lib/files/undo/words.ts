/** The words with which tools and people label the two directions, in comments and in names. */

const UNDO_WORDS: readonly string[] = [
  "down",
  "downs",
  "downgrade",
  "undo",
  "rollback",
  "revert",
  "reverse",
  "backward",
  "backwards",
  "revertir",
  "откат",
  "回滚",
  "ロールバック",
];
const FORWARD_WORDS = new Set("up ups upgrade do forward forwards apply deploy".split(" "));
/** They may stand beside a direction without saying anything more. */
const FILLER = new Set(
  ("migration migrations migrate script section part sql statements commands changes schema " +
    "database db begin start manual here below the this to for all").split(" "),
);

/** A quick test: without this, a text has no word for undoing. */
export const UNDO_HINT = new RegExp(`${UNDO_WORDS.join("|")}|roll.back|drop below`, "i");

export function isUndoWord(word: string): boolean {
  return UNDO_WORDS.includes(word);
}

export function isForwardWord(word: string): boolean {
  return FORWARD_WORDS.has(word);
}

export function isNumber(word: string): boolean {
  return /^\d/.test(word);
}

/** Words in lower case and numbers without leading zeros. Decoration and filler are left out. */
export function wordsOf(text: string): string[] {
  const plain = text.replace(/(?<=\p{Ll})(?=\p{Lu})/gu, " ").toLowerCase()
    .replace(/roll[-_ ]back/g, "rollback").replace(/(?<!\d)0+(?=\d)/g, "");
  return (plain.match(/\d+|[\p{L}\p{M}]+/gu) ?? []).filter((word) => !FILLER.has(word));
}

import type { Nesting } from "../dialect.ts";

const COMPOUND = /^(BEGIN|IF|CASE|LOOP|WHILE|REPEAT|FOR)$/;
const MAY_HAVE_BODY = /^(CREATE|ALTER|SET|DECLARE|BEGIN|IF|CASE|LOOP|WHILE|REPEAT|FOR)$/;
const PROGRAM = /^(PROCEDURE|FUNCTION|TRIGGER|EVENT|PACKAGE)$/;
const OTHER_OBJECT =
  /^(TABLE|TEMPORARY|INDEX|VIEW|DATABASE|SCHEMA|USER|ROLE|SEQUENCE|SERVER|TABLESPACE)$/;
const CHARACTERISTIC =
  /^(COMMENT|LANGUAGE|SQL|NOT|DETERMINISTIC|CONTAINS|NO|READS|MODIFIES|DATA|SECURITY|DEFINER|INVOKER)$/;

/** A state takes a token and returns the next state. */
type State = (token: string) => State;

/**
 * Finds the end of a routine, trigger, event or compound statement with no help from `DELIMITER`.
 * `IF`, `REPEAT`, `BEGIN` and `END` are also functions or column names, so each opens or closes a
 * block only where a statement can start.
 */
export class StoredProgram implements Nesting {
  settled = false;
  hasBody = false;
  #blocks = 0;
  #cases = 0;
  #parentheses = 0;
  #previous = "";
  #state: State = (token) => this.#first(token);

  static startingWith(keyword: string): StoredProgram | undefined {
    return MAY_HAVE_BODY.test(keyword) ? new StoredProgram() : undefined;
  }

  get open(): boolean {
    return this.#blocks > 0;
  }

  see(token: string): void {
    this.#parentheses += token === "(" ? 1 : token === ")" ? -1 : 0;
    this.#state = token === ";" ? this.#start : this.#state(token);
    this.#previous = token;
  }

  #first: State = (token) => {
    if (token === "CREATE" || token === "ALTER") return this.#object;
    if (token === "BEGIN") return this.#afterBegin;
    if (token === "SET") return this.#afterSet;
    if (!MAY_HAVE_BODY.test(token)) return this.#settle();
    this.hasBody = true;
    return this.#start(token);
  };

  #settle(): State {
    this.settled = true;
    return this.#simple;
  }

  /** Any statement may follow `SET STATEMENT … FOR`. */
  #afterSet: State = (token) => token === "STATEMENT" ? this.#settings : this.#settle();

  #settings: State = (token) =>
    token === "FOR" && this.#parentheses === 0 ? this.#first : this.#settings;

  /** `BEGIN` and `BEGIN WORK` start a transaction. */
  #afterBegin: State = (token) => {
    if (token === "WORK") return this.#settle();
    this.hasBody = true;
    return this.#start("BEGIN")(token);
  };

  #object: State = (token) => {
    // In `DEFINER = user@host.domain`, the names may be any word.
    if (/^[=@.]$/.test(this.#previous)) return this.#object;
    if (OTHER_OBJECT.test(token)) return this.#settle();
    if (!PROGRAM.test(token)) return this.#object;
    this.hasBody = true;
    if (token === "TRIGGER") return this.#triggerHeader;
    if (token === "EVENT") return this.#eventHeader;
    return this.#parameters(token === "FUNCTION" ? this.#returnType : this.#characteristics);
  };

  #parameters(next: State): State {
    const state: State = (token) => token === ")" && this.#parentheses === 0 ? next : state;
    return state;
  }

  #characteristics: State = (token) => {
    // The word before a colon was a label, such as `data`.
    if (token === ":") return this.#start;
    const more = CHARACTERISTIC.test(token) || /^['"]/.test(token);
    return more ? this.#characteristics : this.#start(token);
  };

  #returnType: State = (token) =>
    token === "RETURN" || COMPOUND.test(token) ? this.#start(token) : this.#returnType;

  #eventHeader: State = (token) => token === "DO" ? this.#start : this.#eventHeader;

  #triggerHeader: State = (token) =>
    token === "ROW" && this.#previous === "EACH" ? this.#triggerOrder : this.#triggerHeader;

  #triggerOrder: State = (token) =>
    token === "FOLLOWS" || token === "PRECEDES" ? () => this.#start : this.#start(token);

  /** Where a statement can start. */
  #start: State = (token) => {
    if (COMPOUND.test(token)) this.#blocks++;
    if (/^(BEGIN|LOOP|REPEAT|ELSE|NOT|ATOMIC)$/.test(token)) return this.#start;
    if (/^(IF|ELSEIF|CASE|WHEN|WHILE|FOR|UNTIL)$/.test(token)) return this.#condition;
    if (token === "DECLARE") return this.#declaration;
    if (token !== "END") return this.#afterPossibleLabel;
    this.#blocks--;
    return this.#simple;
  };

  #afterPossibleLabel: State = (token) => token === ":" ? this.#start : this.#simple;

  /** Runs to the next semicolon. */
  #simple: State = () => this.#simple;

  #condition: State = (token) => {
    if (this.#parentheses > 0 || this.#previous === "." || this.#previous === "@") {
      return this.#condition;
    }
    if (token === "CASE") this.#cases++;
    else if (this.#cases > 0) this.#cases -= token === "END" && this.#followsValue() ? 1 : 0;
    else if (token === "THEN" || (token === "DO" && this.#followsValue())) return this.#start;
    else if (token === "REPEAT" && this.#previous === "END") return this.#start("END");
    return this.#condition;
  };

  /** Where an operand is due, `end` and `do` can only be names. */
  #followsValue(): boolean {
    return !/^(IF|ELSEIF|WHILE|UNTIL|CASE|WHEN|THEN|ELSE|AND|OR|NOT|[-+*/<=>])$/.test(
      this.#previous,
    );
  }

  #declaration: State = (token) =>
    token === "FOR" && this.#previous === "HANDLER" ? this.#handled : this.#declaration;

  /** One of the conditions that a handler handles; its statement follows the last. */
  #handled: State = (token) =>
    /^(SQLSTATE|VALUE|NOT)$/.test(token)
      ? this.#handled
      : (next) => next === "," ? this.#handled : this.#start(next);
}

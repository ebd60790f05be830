/** The comments with which some tools keep the up and the down part of a migration in one file. */
import type { Direction } from "../core/ledger.ts";

/** What a marker comment says about the statements after it. */
export interface Marker {
  readonly section?: Direction;
  readonly noTransaction?: boolean;
}

export interface Markers {
  /** Wider than what the tool itself takes: a down marker that is missed lets its part run. */
  readonly pattern: RegExp;
  /** An up or down marker as the tool itself takes it. */
  readonly exact: RegExp;
  /** Nothing if the marker is unknown. */
  read(comment: string): Marker | undefined;
  readonly up: string;
  readonly down: string;
  /** A marker that takes the whole file out of transactions, wherever it stands. */
  readonly noTransaction?: RegExp;
  /** Lines turn the expansion of environment variables on and off. */
  readonly expandsEnvironment?: boolean;
}

const COMMENT = String.raw`^(?:--+|#|/\*)\s*`;

function comment(body: RegExp): RegExp {
  return new RegExp(`${COMMENT}(?:${body.source})`, "i");
}

/** Surely meant as a down marker, though no tool would take it for one. */
export const MISSPELT_DOWN = comment(/(migrate|migration|goose)[\s:]*d[own]{2,4}\W*$/);

export const DBMATE_MARKERS: Markers = {
  pattern: comment(/migrate(:(up|down)\b|\s*:\s*(up|down)(\s+\w+:\w+)*\W*$)/),
  exact: /^--\s*migrate:(up|down)(\s|$)/,
  read: (text) => ({
    section: /^\W*migrate\W*up/i.test(text) ? "up" : "down",
    noTransaction: /\stransaction:false(\s|$)/i.test(text),
  }),
  up: "-- migrate:up",
  down: "-- migrate:down",
};

export const GOOSE_MARKERS: Markers = {
  // goose passes over further dashes. ENVSUB is left out, because it must not end a statement.
  pattern: /^(?:--[-\s]*|(?:#|\/\*)\s*)\+\s*goose(?!\s*envsub\s+o(n|ff)$)/i,
  exact: /^--[-\s]*\+goose\s*(up|down)$/i,
  read(text) {
    const words = wordsAfter("goose", text).join(" ");
    if (words === "up" || words === "down") return { section: words };
    return /^(statement(begin|end)|no transaction)$/.test(words) ? {} : undefined;
  },
  up: "-- +goose Up",
  down: "-- +goose Down",
  noTransaction: /\+\s*goose\s*no\s+transaction/i,
  expandsEnvironment: true,
};

export const SQL_MIGRATE_MARKERS: Markers = {
  pattern: comment(/\+migrate|\+\s+migrate\s+(up|down)( notransaction)?\W*$/),
  exact: /^-- \+migrate \s*(Up|Down)(\s|$)/,
  read(text) {
    const [word, ...options] = wordsAfter("migrate", text);
    if (word === "up" || word === "down") {
      return { section: word, noTransaction: options.includes("notransaction") };
    }
    return word === "statementbegin" || word === "statementend" ? {} : undefined;
  },
  up: "-- +migrate Up",
  down: "-- +migrate Down",
};

function wordsAfter(tool: string, text: string): string[] {
  const lower = text.toLowerCase();
  return lower.slice(lower.indexOf(tool) + tool.length).match(/\w+/g) ?? [];
}

/** Matches the marker comments of every tool. */
export const ANY_MARKER = new RegExp(
  [DBMATE_MARKERS, GOOSE_MARKERS, SQL_MIGRATE_MARKERS].map(({ pattern }) => pattern.source)
    .join("|"),
  "i",
);

/** A quick test of a long text: without this, it has no marker. */
export const MARKER_HINT = /migrate\s*:|\+\s*(goose|migrate)/i;

/** The list of layouts, and what follows from it. */
import { DBMATE } from "./dbmate.ts";
import { DIESEL } from "./diesel.ts";
import { FLYWAY } from "./flyway.ts";
import { GOLANG_MIGRATE } from "./golang_migrate.ts";
import { GOOSE } from "./goose.ts";
import type { Layout } from "./layout.ts";
import { comment } from "./markers.ts";
import { NATIVE } from "./native.ts";
import { PRISMA } from "./prisma.ts";
import { SQL_MIGRATE } from "./sql_migrate.ts";
import { SQLX } from "./sqlx.ts";

/** Where a file's name fits two, the first is meant. */
export const LAYOUTS: readonly Layout[] = [
  NATIVE,
  DBMATE,
  GOOSE,
  SQL_MIGRATE,
  GOLANG_MIGRATE,
  SQLX,
  FLYWAY,
  PRISMA,
  DIESEL,
];

const MARKERS = LAYOUTS.flatMap(({ markers }) => markers ?? []);

/** Matches the marker comments of every tool. */
export const ANY_MARKER: RegExp = anyOf(MARKERS.map(({ pattern }) => pattern));
/** A quick test of a long text: without this, it has no marker. */
export const MARKER_PREFILTER: RegExp = anyOf(MARKERS.map(({ prefilter }) => prefilter));
/** Surely meant as a down marker, though no tool would take it for one. */
export const MISSPELT_DOWN: RegExp = comment(
  new RegExp(
    String.raw`(migration|${MARKERS.map(({ keyword }) => keyword).join("|")})[\s:]*d[own]{2,4}\W*$`,
  ),
);

export function anyOf(patterns: readonly RegExp[]): RegExp {
  return new RegExp(patterns.map(({ source }) => source).join("|"), "i");
}

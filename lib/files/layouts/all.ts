/** The list of layouts, and what follows from it. */
import { ATLAS } from "./atlas.ts";
import { D1 } from "./d1.ts";
import { DBMATE } from "./dbmate.ts";
import { DIESEL } from "./diesel.ts";
import { DRIZZLE, DRIZZLE_V1 } from "./drizzle.ts";
import { FLYWAY } from "./flyway.ts";
import { GOLANG_MIGRATE } from "./golang_migrate.ts";
import { GOOSE } from "./goose.ts";
import { GRAPHILE_MIGRATE } from "./graphile_migrate.ts";
import { HASURA } from "./hasura.ts";
import type { Layout } from "./layout.ts";
import { LIQUIBASE } from "./liquibase.ts";
import { comment } from "./markers.ts";
import { MYBATIS } from "./mybatis.ts";
import { NATIVE } from "./native.ts";
import { NODE_PG_MIGRATE } from "./node_pg_migrate.ts";
import { NODE_SQLITE } from "./node_sqlite.ts";
import { PLAY } from "./play.ts";
import { POSTGRATOR } from "./postgrator.ts";
import { PRISMA } from "./prisma.ts";
import { REFINERY } from "./refinery.ts";
import { SQL_MIGRATE } from "./sql_migrate.ts";
import { SQLX } from "./sqlx.ts";
import { SUPABASE } from "./supabase.ts";
import { TERN } from "./tern.ts";
import { YOYO } from "./yoyo.ts";

/** Where a name or a clue fits two, the first is meant. So the least telling clues come last. */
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
  DRIZZLE,
  DRIZZLE_V1,
  ATLAS,
  SUPABASE,
  GRAPHILE_MIGRATE,
  LIQUIBASE,
  PLAY,
  MYBATIS,
  TERN,
  POSTGRATOR,
  HASURA,
  REFINERY,
  NODE_PG_MIGRATE,
  NODE_SQLITE,
  YOYO,
  D1,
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

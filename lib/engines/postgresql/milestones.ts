/**
 * The server shows others only the whole of a message, and holds its answers back until they fill
 * its buffer of 8 KiB. So nobody can tell which statement it is at, unless a query between two
 * statements fills that buffer. Such a query is a milestone.
 */
import type { Statement } from "../../sql/dialect.ts";

export const MILESTONE = "SELECT ''::pg_catalog.bpchar(8192) AS progress";

/** Beside these a milestone costs next to nothing. */
const HEAVY = /^(CREATE|ALTER|DROP|TRUNCATE|REFRESH|REINDEX|CLUSTER|ANALYZE|DO)$/;
/** A file may have a million of these. */
const LIGHT = /^(INSERT|UPDATE|DELETE|MERGE|WITH|SELECT|CALL|GRANT|REVOKE|COMMENT)$/;
const FEW = 32;
const SHORT_LENGTH = 32 * 1024;

/** A message's statements, with nothing in the place of each of ours. */
type Statements = readonly (Statement | undefined)[];

/** The indexes of the statements that a milestone is to follow. */
export function milestonesIn(statements: Statements): Set<number> {
  const keywordAt = (index: number): string => statements[index]?.keyword ?? "";
  const isBeside = (kind: RegExp, index: number): boolean =>
    kind.test(keywordAt(index)) || kind.test(keywordAt(index + 1));
  const length = statements.reduce((sum, statement) => sum + (statement?.text.length ?? 0), 0);
  const isBulk = statements.length > 2 * FEW || length > SHORT_LENGTH;

  // A query fixes the transaction's snapshot, so it goes only beside a statement that does too.
  const [heavy, light]: number[][] = [[], []];
  for (let index = 0; index < statements.length - 1; index++) {
    if (isBulk && keywordAt(index) === keywordAt(index + 1) && LIGHT.test(keywordAt(index))) {
      continue;
    }
    if (!mayTakeLong(statements[index])) continue;
    if (isBeside(HEAVY, index)) heavy.push(index);
    else if (isBeside(LIGHT, index)) light.push(index);
  }
  return new Set(isBulk && light.length > FEW ? heavy : [...heavy, ...light]);
}

export function mayTakeLong(statement: Statement | undefined): statement is Statement {
  return statement !== undefined && !/^(state|setting|begin)$/.test(statement.effect.role) &&
    !/^(SET|RESET|SAVEPOINT|RELEASE)$/.test(statement.keyword);
}

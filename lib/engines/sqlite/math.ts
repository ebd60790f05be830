/** The math functions that the `sqlite3` client has and the runtime's build of SQLite leaves out. */
import type { DatabaseSync, SQLInputValue, SQLOutputValue } from "node:sqlite";

const NUMERIC = /^\s*[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?\s*$/i;
const INTEGER = /^\s*[-+]?\d{1,18}\s*$/;
const OPTIONS = { deterministic: true, useBigIntArguments: true };

const positive = (log: (x: number) => number) => (x: number): number => x > 0 ? log(x) : NaN;
const { acos, acosh, asin, asinh, atan, atanh, cos, cosh, exp, sin, sinh, sqrt, tan, tanh } = Math;
// C's pow gives 1 in the cases where JavaScript's gives NaN for a base of ±1.
const pow = (x: number, y: number): number => Math.abs(x) === 1 && !Number.isFinite(y) ? 1 : x ** y;

const OF_ONE: Readonly<Record<string, (x: number) => number>> = {
  ...{ acos, acosh, asin, asinh, atan, atanh, cos, cosh, exp, sin, sinh, sqrt, tan, tanh },
  ln: positive(Math.log),
  log: positive(Math.log10),
  log10: positive(Math.log10),
  log2: positive(Math.log2),
  degrees: (x) => x * (180 / Math.PI),
  radians: (x) => x * (Math.PI / 180),
};
const OF_TWO: Readonly<Record<string, (x: number, y: number) => number>> = {
  atan2: Math.atan2,
  log: (base, x) => base > 1 && x > 0 ? Math.log(x) / Math.log(base) : NaN,
  mod: (x, y) => x % y,
  pow,
  power: pow,
};
/** These leave an integer an integer. */
const ROUNDING = { ceil: Math.ceil, ceiling: Math.ceil, floor: Math.floor, trunc: Math.trunc };

export function addMathFunctions(database: DatabaseSync): void {
  database.function("pi", OPTIONS, () => Math.PI);
  for (const [name, apply] of Object.entries(OF_ONE)) {
    database.function(name, OPTIONS, (x) => orNull(apply(real(x))));
  }
  for (const [name, apply] of Object.entries(OF_TWO)) {
    database.function(name, OPTIONS, (first, second) => {
      const [x, y] = [real(first), real(second)];
      return Number.isNaN(x) || Number.isNaN(y) ? null : orNull(apply(x, y));
    });
  }
  for (const [name, round] of Object.entries(ROUNDING)) {
    database.function(name, OPTIONS, (x) => {
      if (typeof x === "string" && INTEGER.test(x)) return BigInt(x);
      return typeof x === "bigint" ? x : orNull(round(real(x)));
    });
  }
}

function real(value: SQLOutputValue): number {
  const isNumeric = typeof value === "string" ? NUMERIC.test(value) : typeof value !== "object";
  return isNumeric ? Number(value) : NaN;
}

function orNull(result: number): SQLInputValue {
  return Number.isNaN(result) ? null : result;
}

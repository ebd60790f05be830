/** A setting's text → the value of its option. */
import { type Location, UsageError } from "../../mod.ts";
import { pathFrom } from "../base/paths.ts";
import type { Flag } from "./flags.ts";

const MILLISECONDS: Readonly<Record<string, number>> = {
  ms: 1,
  s: 1000,
  m: 60_000,
  min: 60_000,
  h: 3_600_000,
};

/** A setting as one source has it. */
export interface Stated {
  readonly values: readonly string[];
  /** The flag, the variable or the key, for messages. */
  readonly source: string;
  /** What its paths are relative to, if not to the current folder. */
  readonly folder?: string;
  locate?(): Location;
}

export function convert({ values, source, folder, locate }: Stated, { type }: Flag): unknown {
  const value = values[values.length - 1];
  const invalid = (expected: string): never => {
    throw new UsageError(`${source} takes ${expected}.`, {
      location: locate?.(),
      hint: "`mutastructura --help` has examples.",
    });
  };
  switch (type) {
    case "switch":
      return /^(1|true|yes|on)$/i.test(value) ||
        (!/^(0|false|no|off)$/i.test(value) && invalid("true or false"));
    case "count":
      return /^\d+$/.test(value) ? Number(value) : invalid("a whole number");
    case "duration": {
      const [, amount, unit = "s"] = /^(\d+(?:\.\d+)?) ?(ms|s|m|min|h)?$/.exec(value) ??
        invalid("a time such as 500ms, 30s or 5m");
      return Number(amount) * MILLISECONDS[unit];
    }
    case "path":
      return pathFrom(folder, value);
    case "paths":
      return values.map((path) => pathFrom(folder, path));
    case "list":
      return values;
    case "pairs":
      return Object.fromEntries(
        values.map((pair) => /^([^=]+)=(.*)$/s.exec(pair)?.slice(1) ?? invalid("KEY=VALUE")),
      );
    default:
      return value;
  }
}

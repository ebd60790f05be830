/** Says what is about to be lost, and asks for the database's name unless `--yes` stands for it. */
import type { Confirm } from "../../mod.ts";
import { type Line, readLine, stderr } from "./terminal.ts";

export interface Consent {
  readonly yes?: boolean;
  readonly quiet?: boolean;
  readonly signal?: AbortSignal;
}

export function asking(
  { yes, quiet, signal }: Consent,
  describe: (description: string, items: readonly string[]) => Line[],
): Confirm {
  return (name, description, items) => {
    if (!yes || !quiet) stderr.print(describe(description, items));
    if (yes) return name;
    stderr.prompt(`Type ${name} to go on: `);
    return readLine(signal);
  };
}

export function describeDropping(description: string, schemas: readonly string[]): Line[] {
  return [
    ["This drops ", { bold: "everything" }, ` in ${description}, data included.`],
    [schemas.length === 1 ? "Schema: " : "Schemas: ", { bold: schemas.join(", ") }],
  ];
}

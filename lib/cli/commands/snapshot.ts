import { snapshot, type SnapshotOptions, type SnapshotResult } from "../../../mod.ts";
import { count } from "../../base/text.ts";
import { type Command, command } from "../command.ts";
import { FOLDER_FLAGS, PRIVILEGES } from "../flags.ts";
import type { Line } from "../terminal.ts";

export const SNAPSHOT: Command = command({
  summary: "Print the schema as sorted text",
  flags: [
    { name: "output", type: "path", short: "o", value: "FILE", help: "Write to a file" },
    PRIVILEGES,
  ],
  examples: ["--output schema.snapshot"],
  otherNames: ["dump"],
  ignores: FOLDER_FLAGS,
  call: snapshot,
  report,
});

function report(
  { snapshot, objects }: SnapshotResult,
  { output }: SnapshotOptions,
): Line[] | string {
  return output === undefined ? snapshot : [[`Wrote ${count(objects, "object")} to ${output}.`]];
}

import { newMigration } from "../../../mod.ts";
import { type Command, command } from "../command.ts";

export const NEW: Command = command({
  summary: "Create a migration file",
  argument: { name: "NAME", isPhrase: true },
  flags: [{ name: "undo", type: "switch", flagOnly: true, help: "Also create an undo file" }, {
    name: "repeatable",
    type: "switch",
    flagOnly: true,
    help: "Create a migration that runs on every run",
  }],
  examples: ["add_orders --undo", "views --repeatable"],
  otherNames: ["create"],
  call: newMigration,
  report: ({ files }) => files.map((file) => [file]),
});

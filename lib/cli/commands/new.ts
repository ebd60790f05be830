import { newMigration } from "../../../mod.ts";
import { type Command, command } from "../command.ts";
import { DATABASE_FLAGS, PLACEHOLDER } from "../flags.ts";

export const NEW: Command = command({
  summary: "Create a migration file",
  argument: { name: "NAME", isPhrase: true },
  flags: [{ name: "undo", type: "switch", flagOnly: true, help: "Also create an undo file" }, {
    name: "repeatable",
    type: "switch",
    flagOnly: true,
    help: "Create a migration that runs last, on every run",
  }],
  examples: ["add_orders --undo", "views --repeatable"],
  otherNames: ["create", "add", "generate", "make"],
  ignores: [...DATABASE_FLAGS, PLACEHOLDER],
  worksOffline: true,
  call: newMigration,
  report: ({ files }) => files.map((file) => [file]),
});

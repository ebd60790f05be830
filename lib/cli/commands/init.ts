import { init, type InitOptions, type InitResult } from "../../../mod.ts";
import { count } from "../../base/text.ts";
import { DEV_VARIABLE, mayHoldPassword } from "../../project/config/starter.ts";
import { type Command, command } from "../command.ts";
import { DATABASE_FLAGS } from "../flags.ts";
import type { Line } from "../terminal.ts";

export const INIT: Command = command({
  summary: "Write mutastructura.toml, for a new folder or the one there is",
  flags: [],
  examples: ["-c postgresql://app@localhost/shop", "-m db/schema"],
  otherNames: ["setup"],
  needsNoProject: true,
  ignores: DATABASE_FLAGS,
  call: init,
  report,
});

function report({ config, created, found }: InitResult, { connection }: InitOptions): Line[] {
  if (created.length === 0) return [[`${config} is there already. Nothing was changed.`]];
  const lines: Line[] = created.map((path) => [{ green: "created " }, path]);
  if (connection && mayHoldPassword(connection)) {
    lines.push([
      `A password stays out of that file. Put the connection in .env, as ${DEV_VARIABLE}.`,
    ]);
  }
  if (!found) return [...lines, ["Next: ", { bold: "mutastructura new add_users --undo" }]];
  const { folder, layout, migrations } = found;
  const database = connection ? "" : " --connection URL";
  return [
    ...lines,
    [`Found ${count(migrations, "migration")} in ${folder}, in the ${layout} layout.`],
    ...layout === "native" ? [["Next: ", { bold: `mutastructura status${database}` }]] : [
      [`Next, where ${layout} has run: `, { bold: `mutastructura adopt${database}` }],
      ["Or on a new database: ", { bold: `mutastructura migrate${database}` }],
    ],
  ];
}

import { closeOnError } from "../../base/close_on_error.ts";
import type { DatabaseError } from "../../base/errors.ts";
import type { Database, Open, OpenOptions } from "../database.ts";
import { Connection, NO_SUCH_DATABASE } from "./connection.ts";
import { Control } from "./control.ts";
import { PostgresqlDatabase } from "./direct.ts";
import { factsOf, findLedger } from "./ledger.ts";
import { mayBeServer } from "./pooler.ts";
import { preferringPrimary } from "./routing.ts";
import { type Settings, settingsOf } from "./settings.ts";

export const open: Open = async (given, options) => {
  let settings = await settingsOf(given, options);
  if (options.writes) settings = preferringPrimary(settings);
  const connection = await Connection.open(settings).catch(async (error: DatabaseError) => {
    if (!options.create || error.details.engineCode !== NO_SUCH_DATABASE) throw error;
    const { createDatabase } = await import("./creation.ts");
    settings = await createDatabase(settings);
    return await Connection.open(settings);
  });
  return await closeOnError(connection, async () => {
    const direct = await openDirect(connection, settings, options);
    if (direct) return direct;
    const { openPooled } = await import("./pooled/database.ts");
    return await openPooled(connection, settings, options);
  });
};

/** Nothing if a pooler is in the way. */
async function openDirect(
  connection: Connection,
  settings: Settings,
  options: OpenOptions,
): Promise<Database | undefined> {
  if (!mayBeServer(connection.announced)) return undefined;
  const control = new Control(connection, settings);
  const facts = await factsOf(control, options.table?.name);
  if (!facts) return undefined;
  connection.noteServer(facts.server);
  const ledger = await findLedger(control, facts, settings.database, options);
  return new PostgresqlDatabase(control, settings, ledger, facts);
}

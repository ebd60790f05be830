import { connect } from "../project/connect.ts";
import { type CleanOptions, type CleanResult, empty } from "../project/emptying.ts";
import { warnIfMissing } from "../project/likely_mistakes.ts";
import { refuseIfProtected } from "../project/protection.ts";

export type { CleanOptions, CleanResult };

/** Drops everything in the database, the ledger included. */
export async function clean(options: CleanOptions): Promise<CleanResult> {
  refuseIfProtected("clean", options);
  await using database = await connect(options, { writes: !options.dryRun });
  warnIfMissing(database, options);
  return await empty("clean", database, options);
}

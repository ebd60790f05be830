import { type Finding, InterruptedError, MutastructuraError } from "./errors.ts";

/** Runs a check that throws, for a command that reports every fault instead of stopping at one. */
export async function findingOf(
  kind: string,
  name: string,
  check: () => Promise<unknown>,
): Promise<Finding[]> {
  try {
    await check();
    return [];
  } catch (error) {
    if (!(error instanceof MutastructuraError) || error instanceof InterruptedError) throw error;
    const { hint = "", location } = error.details;
    return [{ kind, name, message: error.message, hint, location }];
  }
}

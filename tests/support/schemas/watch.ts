import { join } from "node:path";
import { labelOf } from "../../../lib/schema/objects.ts";
import { type Difference, drift, snapshot, type SnapshotOptions } from "../../../mod.ts";
import { folder } from "../cli.ts";

type Target = Pick<SnapshotOptions, "connection">;

export function labels(differences: readonly Difference[]): string[] {
  return differences.map((difference) => `${difference.change} ${labelOf(difference)}`);
}

export async function textOf(
  { connection }: Target,
  options: Partial<SnapshotOptions> = {},
): Promise<string> {
  return (await snapshot({ connection, ...options })).snapshot;
}

/** Takes a snapshot now, and returns the way to ask what has changed since. */
export async function watch(
  { connection }: Target,
  options: Partial<SnapshotOptions> = {},
): Promise<() => Promise<string[]>> {
  const output = join(folder().path, "schema.snapshot");
  await snapshot({ connection, output, ...options });
  return async () => labels((await drift({ connection, snapshot: output })).differences);
}

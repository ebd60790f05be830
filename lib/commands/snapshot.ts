import { FileError, messageOf } from "../base/errors.ts";
import { writeText } from "../platform/files.ts";
import { connect } from "../project/connect.ts";
import type { DatabaseOptions } from "../project/options.ts";
import { CURRENT_FORMAT } from "../schema/formats.ts";
import { formatSnapshot } from "../schema/snapshot_format.ts";

/** The options of {@linkcode snapshot}. */
export interface SnapshotOptions extends DatabaseOptions {
  /** A file to write the snapshot to. */
  readonly output?: string;
  /** Includes owners and grants. */
  readonly privileges?: boolean;
}

/** What {@linkcode snapshot} read. */
export interface SnapshotResult {
  /** The schema as text. */
  readonly snapshot: string;
  /** How many objects it has. */
  readonly objects: number;
}

/** Describes the schema as sorted text: the same schema always gives the same bytes. */
export async function snapshot(options: SnapshotOptions): Promise<SnapshotResult> {
  const { output, privileges = false } = options;
  await using database = await connect(options, { mustExist: true });
  const objects = await database.readSchema(privileges);
  const { engine } = database;
  const text = formatSnapshot({ format: CURRENT_FORMAT[engine], engine, privileges, objects });
  try {
    if (output !== undefined) await writeText(output, text);
  } catch (error) {
    throw new FileError(`Cannot write ${output}: ${messageOf(error)}.`, {
      hint: "Check that its folder exists and that this user may write there.",
    });
  }
  return { snapshot: text, objects: objects.length };
}

/** The files that a tool runs around its migrations. The ledger does not record them. */
import { compareText } from "../base/text.ts";
import type { Moment, Opened } from "./layouts/layout.ts";
import type { Migration } from "./migrations.ts";
import { Script, type ScriptSource } from "./script.ts";

/** While it is half run it has an entry, like a repeatable, so that it can resume. */
export interface Callback extends Migration {
  readonly moment: Moment;
}

/** Those of one moment are in the order of their names, whatever their subfolders. */
export function callbacksIn(
  files: readonly Opened[],
  reading: Pick<ScriptSource, "layout" | "dialect" | "encoding" | "finder">,
): Callback[] {
  return files.flatMap(({ name, file }): Callback[] => {
    const moment = reading.layout.momentOf?.(name);
    return moment === undefined ? [] : [{
      name,
      moment,
      key: name.replace(/.*\//, "").replace(/\.sql$/i, "").replaceAll("_", " "),
      kind: "repeatable",
      isBaseline: false,
      description: "",
      checksum: file.checksum,
      matches: () => false,
      isTemplate: () => false,
      input: () => undefined,
      up: new Script({ ...reading, name, file, direction: "up" }),
    }];
  }).sort((a, b) => compareText(a.key, b.key));
}

export function isUndoCallback(file: Migration | Callback | undefined): boolean {
  return file !== undefined && "moment" in file && file.moment.endsWith("down");
}

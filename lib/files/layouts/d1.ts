import { folderOf, pathFrom } from "../../base/paths.ts";
import { orUndefined, realPath } from "../../platform/files.ts";
import { readText } from "../file.ts";
import { listOf } from "./foreign_ledger.ts";
import type { Layout } from "./layout.ts";
import { NATIVE } from "./native.ts";

const CONFIGS = ["wrangler.toml", "wrangler.json", "wrangler.jsonc"];
const COMMENT_LINE = /^\s*(#|\/\/).*/gm;
const FOLDER = /\bmigrations_dir"?\s*[=:]\s*["']([^"']+)/g;

/** Whether a Wrangler config beside the folder gives it to a D1 database. */
function isInConfig(path: string): boolean {
  const folder = orUndefined(() => realPath(path)) ?? path;
  const above = folderOf(folder);
  return CONFIGS.some((name) => {
    const config = orUndefined(() => readText(pathFrom(above, name)))?.replace(COMMENT_LINE, "");
    if (!config?.includes("d1_databases")) return false;
    const named = Array.from(config.matchAll(FOLDER), ([, path]) => path);
    return (named.length > 0 ? named : ["migrations"])
      .some((path) => orUndefined(() => realPath(pathFrom(above, path))) === folder);
  });
}

/** Cloudflare D1. */
export const D1: Layout = {
  ...NATIVE,
  name: "d1",
  resembles: { layout: NATIVE, unless: ({ path }) => isInConfig(path) },
  firstVersion: () => "0001_",
  wrapsOn: ["sqlite3"],
  enforcesKeys: true,
  ledger: {
    tables: ["d1_migrations"],
    columns: ["id", "name", "applied_at"],
    entries: listOf("name", ({ name }) => name),
  },
};

import { folderOf, pathFrom } from "../../base/paths.ts";
import { orUndefined, realPath } from "../../platform/files.ts";
import { readText } from "../file.ts";
import { listOf } from "./foreign_ledger.ts";
import type { Layout } from "./layout.ts";
import { NATIVE } from "./native.ts";
import { rowEach, type StandIn } from "./stand_in.ts";

const CONFIGS = ["wrangler.toml", "wrangler.json", "wrangler.jsonc"];
const COMMENT_LINE = /^\s*(#|\/\/).*/gm;
const FOLDER = /\bmigrations_dir"?\s*[=:]\s*["']([^"']+)/g;

/** Whether a Wrangler config beside the folder gives it to a D1 database. */
export function isInConfig(path: string): boolean {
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

const STAND_IN: StandIn = {
  columns: () =>
    `id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT UNIQUE,
    applied_at TIMESTAMP DEFAULT CURRENT_TIMESTAMP NOT NULL`,
  rows: rowEach(({ name, appliedAt }) => ({ name, applied_at: appliedAt })),
};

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
    standIn: STAND_IN,
    entries: listOf("name", ({ name }) => name),
  },
};

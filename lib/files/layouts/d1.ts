import { listOf } from "./foreign_ledger.ts";
import type { Layout } from "./layout.ts";
import { NATIVE } from "./native.ts";

/** Cloudflare D1. Nothing in a folder shows it, and as a native one it runs in the same order. */
export const D1: Layout = {
  ...NATIVE,
  name: "d1",
  firstVersion: () => "0001_",
  wrapsOn: ["sqlite3"],
  ledger: {
    tables: ["d1_migrations"],
    columns: ["id", "name", "applied_at"],
    entries: listOf("name", ({ name }) => name),
  },
};

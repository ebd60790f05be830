/** The SQL that changes another tool's ledger. */
import type { ForeignChange, ForeignRow } from "../history/ledger.ts";
import type { LedgerDialect } from "./ledger_dialect.ts";

export function foreignSql(
  table: string,
  { createSchema, create, insert = [], remove = [] }: ForeignChange,
  { name, text }: Pick<LedgerDialect, "name" | "text">,
): string[] {
  const literal = (value: ForeignRow[string]): string => {
    if (value instanceof Date) return `'${value.toISOString().slice(0, 19).replace("T", " ")}'`;
    // A constant with no type fits a binary column too.
    if (value === "") return "''";
    return typeof value === "string" ? text(value) : String(value);
  };
  const statements: string[] = [];
  if (createSchema) statements.push(`CREATE SCHEMA IF NOT EXISTS ${name(createSchema)}`);
  if (create) statements.push(`CREATE TABLE ${table} (${create})`);
  if (insert.length > 0) {
    const rows = insert.map((row) => `(${Object.values(row).map(literal)})`);
    statements.push(`INSERT INTO ${table} (${Object.keys(insert[0]).map(name)}) VALUES ${rows}`);
  }
  if (remove.length > 0) {
    const [key] = Object.keys(remove[0]);
    const values = remove.map((row) => literal(row[key]));
    statements.push(`DELETE FROM ${table} WHERE ${name(key)} IN (${values})`);
  }
  return statements;
}

/** Files × ledger: where each migration stands, and what is wrong with that. */
import type { Finding } from "../base/errors.ts";
import { count } from "../base/text.ts";
import type { Entry, MigrationState, Plannable } from "./entry.ts";
import { hasSameInputs } from "./inputs.ts";
import { INIT_FILE, type LedgerContents } from "./ledger.ts";
import { namesOf } from "./names.ts";
import { namesakesAmong, type Rename, renamesIn, unrecordedFiles } from "./renames.ts";

export type FileEntry<M extends Plannable> = Entry<M> & { readonly migration: M };

export function hasFile<M extends Plannable>(entry: Entry<M>): entry is FileEntry<M> {
  return entry.migration !== undefined;
}

/** An entry for each file, in order, and then one for each recorded name that has no file. */
export function plan<M extends Plannable>(
  migrations: readonly M[],
  ledger: Pick<LedgerContents, "rows" | "steps">,
): Entry<M>[] {
  const rowsByName = Map.groupBy(ledger.rows, ({ name }) => name.normalize());
  const stepsByName = Map.groupBy(ledger.steps.filter(({ step }) => step > 0), ({ name }) => name);
  const inputsByName = Map.groupBy(ledger.steps.filter(({ step }) => step < 0), ({ name }) => name);
  const begun = new Set(stepsByName.keys());
  for (const [name, rows] of rowsByName) if (rows.some(({ success }) => success)) begun.add(name);

  function entryFor(name: string, migration?: M): Entry<M> {
    const rows = rowsByName.get(name) ?? [];
    const steps = stepsByName.get(name) ?? [];
    const inputs = inputsByName.get(name) ?? [];
    const successes = rows.filter(({ success }) => success);
    const matching = successes.findLast(({ checksum }) => migration?.matches(checksum));
    const facts = {
      name,
      migration,
      rows,
      steps,
      inputs,
      applied: matching ?? successes.at(-1),
      current: !!matching && !!migration && hasSameInputs(migration, inputs),
    };
    return { ...facts, state: stateOf(facts) };
  }

  const known = new Set([INIT_FILE, ...namesOf(migrations)]);
  return [
    ...inEffect(migrations, begun).map((migration) => entryFor(migration.name, migration)),
    ...[...begun].filter((name) => !known.has(name)).map((name) => entryFor(name)),
  ];
}

function stateOf({ migration, steps, applied, current }: Omit<Entry, "state">): MigrationState {
  if (!migration) return "missing";
  if (steps.length > 0) return "partial";
  if (migration.kind === "repeatable") return "repeatable";
  return current ? "applied" : applied ? "changed" : "pending";
}

/** A database starts from a baseline file or from the first migration, never from both. */
function inEffect<M extends Plannable>(migrations: readonly M[], begun: Set<string>): M[] {
  const isNew = !migrations.some(({ name, kind }) => kind === "versioned" && begun.has(name));
  const start = migrations.findLastIndex(({ name, isBaseline }) =>
    isBaseline && (isNew || begun.has(name))
  );
  return migrations.filter(({ name, isBaseline }, index) =>
    begun.has(name) || index === start || (index > start && !isBaseline)
  );
}

/** Where the folder and the ledger disagree. */
export function disagreements(
  entries: readonly Entry[],
  renames: readonly Rename[] = renamesIn(entries),
): Finding[] {
  const newest = entries.findLastIndex(({ migration, applied }) =>
    migration?.kind === "versioned" && applied
  );
  const byOldName = new Map(renames.map((rename) => [rename.from.name, rename]));
  const newNames = new Set(renames.map(({ to }) => to.name));
  let namesakes: ((name: string) => Plannable[]) | undefined;
  return entries.flatMap(({ name, state, migration, applied }, index): Finding[] => {
    const rename = byOldName.get(name);
    if (rename) return [renamed(rename)];
    if (state === "changed") {
      const isIntact = migration?.matches(applied?.checksum ?? "");
      return [{
        kind: "changed",
        name,
        message: isIntact
          ? `A file that ${name} includes has changed or gone, and is not run again.`
          : `${name} has changed since it was applied, and is not run again.`,
        hint:
          "Restore it and put the change in a new migration, or accept it with `mutastructura repair`.",
      }];
    }
    if (state === "missing") {
      namesakes ??= namesakesAmong(
        unrecordedFiles(entries).filter(({ name, kind }) =>
          kind === "versioned" && !newNames.has(name)
        ),
      );
      return [missing(name, namesakes(name)[0])];
    }
    if (state !== "pending" || index > newest || newNames.has(name)) return [];
    const last = entries[newest].name;
    return [{
      kind: "out-of-order",
      name,
      message: `${name} is out of order: it sorts before ${last}, which is applied.`,
      hint: "Rename it so that it sorts last, or let it through --strict with --out-of-order.",
    }];
  });
}

/** Its kind is the state in which `status` shows the old name. */
export function renamed({ from: { name, state, applied }, to }: Rename): Finding {
  const what = state === "changed" ? "now holds other text" : "missing from the folder";
  const again = applied ? "run a second time" : "start again from the top";
  return {
    kind: state,
    name,
    message: `${name} is ${applied ? "in the ledger" : "partly applied"} but ${what}. ` +
      `It looks renamed to ${to.name}, which would ${again}.`,
    hint: "Follow the rename with `mutastructura repair`, or give the file its old name back. " +
      "If it really is a new migration, run `mutastructura repair --prune`.",
  };
}

function missing(name: string, namesake: Plannable | undefined): Finding {
  const message = `${name} is in the ledger but missing from the folder.`;
  const hint = "If it is another branch's, switch to that branch and `mutastructura rollback`, " +
    "or start afresh with `reset`. If it is a later release's, pass --allow-newer. " +
    "If it is gone for good, drop its row with `mutastructura repair --prune`.";
  if (!namesake) return { kind: "missing", name, message, hint };
  return {
    kind: "missing",
    name,
    message: `${message} ${namesake.name} is named like it, but counts as a new migration: ` +
      "if it is the same one, renamed and edited, it runs a second time.",
    hint: "If it is the same, give it back its old name, and accept the edit with " +
      "`mutastructura repair`. If not, drop the row with `mutastructura repair --prune`.",
  };
}

export function progressOf({ steps }: Entry): string | undefined {
  const last = steps.at(-1);
  if (!last) return undefined;
  const done = steps.reduce(
    (sum, { state, statements }) => state === "done" ? sum + statements : sum,
    0,
  );
  return `${count(done, "statement")} ${last.direction === "down" ? "of its undo " : ""}committed` +
    (last.state === "running" ? `, line ${last.line} running or in doubt` : "");
}

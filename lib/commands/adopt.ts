import { DatabaseError, type Finding, FindingsError, UsageError } from "../core/errors.ts";
import { FOREIGN_TOOLS, type ForeignEntry } from "../core/foreign.ts";
import { count } from "../core/text.ts";
import type { Migration } from "../source/folder.ts";
import { crcOfLines } from "../source/hash.ts";
import { recordWithoutRunning } from "./baseline.ts";
import { type ForeignLedger, foreignLedgers } from "./foreign.ts";
import type { ChangeOptions } from "./options.ts";
import { openProject, type Project, warn } from "./project.ts";

/** The options of {@linkcode adopt}. */
export interface AdoptOptions extends ChangeOptions {
  /** The other tool's ledger, if it does not have its usual name or there are several. */
  readonly fromTable?: string;
  /** By version or file name: `applied` records an entry, `pending` and `skip` leave it out. */
  readonly treat?: Readonly<Record<string, string>>;
}

/** What {@linkcode adopt} did, or in a dry run would do. */
export interface AdoptResult {
  /** The tool whose ledger was read. */
  readonly tool: string;
  /** That ledger's table. */
  readonly table: string;
  /** The files that were added to our ledger. */
  readonly recorded: readonly string[];
  /** How many of the other tool's checksums were found to match their files. */
  readonly verified: number;
}

/** Copies another tool's history into our ledger, and leaves its own ledger untouched. */
export async function adopt(options: AdoptOptions): Promise<AdoptResult> {
  await using project = await openProject(options, { locked: !options.dryRun });
  warn(project.folder.warnings, options);
  const { tool: { tool }, table, entries } = choose(
    await foreignLedgers(project, options.fromTable),
    project,
  );
  const treatments = treatmentsOf(options.treat ?? {}, entries);
  const ours = new Set(project.entries.filter(({ applied }) => applied).map(({ name }) => name));
  const findings: Finding[] = [];
  const accepted = new Set<Migration | undefined>();
  let verified = 0;

  for (const entry of entries) {
    const { file, failure, checksum } = entry;
    if (file && ours.has(file.name)) continue;
    const isIntact = file !== undefined && !failure && isUnchanged(entry, file);
    const treatment = treatments.get(entry) ?? (isIntact ? "applied" : undefined);
    if (isIntact && checksum) verified++;
    if (treatment === "applied") accepted.add(file);
    // A repeatable that has changed is simply due.
    else if (!treatment && file?.kind !== "repeatable") findings.push(findingOf(entry, tool));
  }
  if (findings.length > 0) {
    throw new FindingsError(
      `${
        count(findings.length, "entry", "entries")
      } of ${table} cannot be adopted without a decision. Nothing was written.`,
      findings,
    );
  }
  const migrations = project.folder.migrations.filter((migration) => accepted.has(migration));
  return {
    tool,
    table,
    recorded: await recordWithoutRunning(migrations, project, options),
    verified,
  };
}

function choose(ledgers: readonly ForeignLedger[], { folder }: Project): ForeignLedger {
  const relevant = ledgers.filter(({ entries }) => entries.some(({ file }) => file));
  const fitting = relevant.filter(({ tool }) => tool.layout === folder.layout.name);
  const [chosen, ...others] = [fitting, relevant, ledgers].find(({ length }) => length > 0) ?? [];
  if (!chosen) {
    throw new DatabaseError("This database has no other tool's ledger with anything in it.", {
      detail: `Looked for ${[...new Set(FOREIGN_TOOLS.map(({ table }) => table))].join(", ")}.`,
      hint:
        "Name the table with --from-table, or record what is applied with `mutastructura baseline NAME`.",
    });
  }
  if (others.length === 0) return chosen;
  throw new UsageError(
    `There are several ledgers: ${[chosen, ...others].map(({ table }) => table).join(", ")}.`,
    {
      hint: "Choose one with --from-table.",
    },
  );
}

function treatmentsOf(
  treat: Readonly<Record<string, string>>,
  entries: readonly ForeignEntry[],
): Map<ForeignEntry, string> {
  return new Map(
    Object.entries(treat).flatMap(([wanted, treatment]) => {
      if (!/^(applied|pending|skip)$/.test(treatment)) {
        throw new UsageError(`An entry cannot be treated as "${treatment}".`, {
          hint: "Use applied, pending or skip.",
        });
      }
      const named = entries.filter(({ id, file }) => id === wanted || file?.name === wanted);
      if (named.length > 0) return named.map((entry) => [entry, treatment] as const);
      throw new UsageError(`The other ledger has no entry "${wanted}".`, {
        hint:
          "Run `mutastructura adopt --dry-run` without --treat to see the entries that need it.",
      });
    }),
  );
}

function isUnchanged({ checksum }: ForeignEntry, { up }: Migration): boolean {
  if (!checksum) return true;
  if (checksum.algorithm !== "crc32") {
    return up.source.file.matches(checksum.value, checksum.algorithm);
  }
  try {
    return crcOfLines(up.text()) === Number(checksum.value);
  } catch (error) {
    throw up.explain(error);
  }
}

function findingOf({ id, file, failure }: ForeignEntry, tool: string): Finding {
  const name = file?.name ?? id;
  if (!file) {
    return {
      kind: "no-file",
      name,
      message: `${tool} lists ${id}, which has no SQL file in this folder.`,
      hint:
        `Restore its file. If it is code, such as a Go migration, leave it out with --treat ${id}=skip.`,
    };
  }
  return {
    kind: failure ?? "changed",
    name,
    message: failure
      ? `${tool} marks ${name} as ${failure}, so it may be half applied.`
      : `${name} has changed since ${tool} applied it: the checksums differ.`,
    hint: failure
      ? `Finish it by hand and pass --treat ${id}=applied, or undo it and pass --treat ${id}=pending.`
      : `Restore the file, or accept it as it is with --treat ${id}=applied.`,
  };
}

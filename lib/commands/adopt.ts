import { DatabaseError, type Finding, FindingsError, UsageError } from "../base/errors.ts";
import { count } from "../base/text.ts";
import type { Migration } from "../files/folder.ts";
import { DBMATE } from "../files/layouts/dbmate.ts";
import {
  canonicalId,
  type ForeignEntry,
  type ForeignLedgerFormat,
} from "../files/layouts/foreign_ledger.ts";
import { markUndone } from "../history/ledger.ts";
import { namesOf } from "../history/names.ts";
import {
  type ForeignLedger,
  foreignLedgers,
  undoneNames,
  usualTables,
} from "../project/foreign_ledgers.ts";
import { HOME_MADE, homeMadeLedger } from "../project/home_made_ledger.ts";
import { warnIfMissing } from "../project/likely_mistakes.ts";
import type { ChangeOptions } from "../project/options.ts";
import { openProject, type Project, warn } from "../project/project.ts";
import { recordWithoutRunning } from "../project/record.ts";
import { placeholdersFor, rulesOf, type StatementRules } from "../run/job.ts";
import { PLACEHOLDER } from "../sql/placeholders.ts";

/** The options of {@linkcode adopt}. */
export interface AdoptOptions extends ChangeOptions {
  /** The other ledger, if it is home-made, has an unusual name, or is one of several. */
  readonly fromTable?: string;
  /** The column of a home-made ledger that names the migrations, if that cannot be seen. */
  readonly fromColumn?: string;
  /** By version or file name: `applied` records an entry, `pending` and `skip` leave it out. */
  readonly treat?: Readonly<Record<string, string>>;
}

/** What {@linkcode adopt} did, or in a dry run would do. */
export interface AdoptResult {
  /** The tool whose ledger was read, or `home-made`. */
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
  warnIfMissing(project.database, options);
  warn(project.folder.warnings, options);
  const { tool, format, table, entries, overruled } = await choose(project, options);
  const owner = tool === HOME_MADE ? table : tool;
  const treatments = treatmentsOf(options.treat ?? {}, [...entries, ...overruled]);
  const ours = new Set(namesOf(project.entries.filter(({ applied }) => applied)));
  const undone = undoneNames(project);
  const findings: Finding[] = [];
  const accepted = new Set<Migration | undefined>();
  const declined = new Set<string>();
  const rules = rulesOf(options, project.database);
  let verified = 0;

  for (const entry of [...entries, ...overruled.filter((entry) => treatments.has(entry))]) {
    const { file, failure, checksum } = entry;
    if (file && ours.has(file.name)) continue;
    const isIntact = file !== undefined && !failure && isUnchanged(entry, file, format, rules);
    if (isIntact && checksum !== undefined) verified++;
    // A repeatable that has changed is simply due. So is one that a rollback may have broken.
    const isDue = file?.kind === "repeatable" && !failure && (!isIntact || undone.size > 0);
    const treatment = treatments.get(entry) ?? (isDue ? "due" : isIntact ? "applied" : undefined);
    if (treatment === undefined) findings.push(findingOf(entry, owner));
    else if (treatment === "applied") accepted.add(file);
    else if (file && treatment !== "due" && !undone.has(file.name)) declined.add(file.name);
  }
  if (findings.length > 0) {
    const some = count(findings.length, "entry", "entries");
    throw new FindingsError(
      `${some} of ${table} cannot be adopted without a decision. Nothing was written.`,
      findings,
    );
  }
  const migrations = project.folder.migrations.filter((migration) => accepted.has(migration));
  // A declined file is noted too, or the other ledger would go on stopping `migrate`.
  const notes = [...declined].map(markUndone);
  const recorded = await recordWithoutRunning(migrations, project, options, notes);
  return { tool, table, recorded, verified };
}

async function choose(project: Project, options: AdoptOptions): Promise<ForeignLedger> {
  const { fromTable = project.foreignTable, fromColumn } = options;
  if (fromTable === undefined) {
    if (fromColumn === undefined) return oneOf(await foreignLedgers(project), project);
    throw new UsageError("--from-column needs a table.", { hint: "Name it with --from-table." });
  }
  const [known] = fromColumn === undefined ? await foreignLedgers(project, fromTable) : [];
  // Many a home-made table has the name and the columns of dbmate's.
  const isSure = known && (known.fitsFolder || known.tool !== DBMATE.name);
  return isSure ? known : await homeMadeLedger(project, fromTable, fromColumn);
}

function oneOf(ledgers: readonly ForeignLedger[], project: Project): ForeignLedger {
  const relevant = ledgers.filter(({ entries, overruled }) =>
    overruled.length > 0 || entries.some(({ file }) => file)
  );
  const fitting = relevant.filter(({ fitsFolder }) => fitsFolder);
  const [chosen, ...others] = [fitting, relevant, ledgers].find(({ length }) => length > 0) ?? [];
  if (!chosen) {
    throw new DatabaseError("This database has no other tool's ledger with anything in it.", {
      detail: `Looked for ${
        usualTables(project).join(", ")
      }, among the tables that this user may read.`,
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
  const byId = Map.groupBy(entries, ({ id }) => canonicalId(id));
  const byName = Map.groupBy(entries, ({ file }) => file?.name);
  return new Map(
    Object.entries(treat).flatMap(([wanted, treatment]) => {
      if (!/^(applied|pending|skip)$/.test(treatment)) {
        throw new UsageError(`An entry cannot be treated as "${treatment}".`, {
          hint: "Use applied, pending or skip.",
        });
      }
      const named = byName.get(wanted.normalize()) ?? byId.get(canonicalId(wanted));
      if (named) return named.map((entry) => [entry, treatment] as const);
      throw new UsageError(`The other ledger has no entry "${wanted}".`, {
        hint:
          "Run `mutastructura adopt --dry-run` without --treat to see the entries that need it.",
      });
    }),
  );
}

function isUnchanged(
  { checksum, actual }: ForeignEntry,
  { up, kind }: Migration,
  format: ForeignLedgerFormat,
  rules: StatementRules,
): boolean {
  if (checksum === undefined) return true;
  if (actual !== undefined) return actual === checksum;
  const matches = (text: () => Iterable<string>): boolean =>
    format.matches?.(checksum, up.source.file, text) ?? true;
  const values = kind === "repeatable" ? placeholdersFor(up, rules) : undefined;
  // Flyway takes a repeatable's checksum after its placeholders, and once took it before.
  const filled = (): string[] => [
    [...up.text()].join("").replace(PLACEHOLDER, (match) => values?.valueOf(match) ?? match),
  ];
  try {
    return matches(() => up.text()) || (values !== undefined && matches(filled));
  } catch (error) {
    throw up.explain(error);
  }
}

function findingOf({ id, file, failure }: ForeignEntry, tool: string): Finding {
  const name = file?.name ?? id;
  if (!file) {
    const listed = failure ? `${id} as ${failure}` : id;
    return {
      kind: "no-file",
      name,
      message: `${tool} lists ${listed}, which has no SQL file in this folder.`,
      hint:
        `Restore its file. If it is code, such as a Go migration, leave it out with --treat ${id}=skip.`,
    };
  }
  if (failure === "unlisted") {
    return {
      kind: failure,
      name,
      message: `${tool} does not list ${name}, though it lists a later migration.`,
      hint: `If the database has it, pass --treat ${id}=applied; if not, --treat ${id}=pending. ` +
        "If the table holds only the newest version, use `mutastructura baseline NAME`.",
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

import { engineNamed } from "../base/engine_name.ts";
import type { Finding } from "../base/errors.ts";
import { findingOf } from "../base/findings.ts";
import type { Database } from "../engines/database.ts";
import { AmbiguousFolder } from "../files/detection.ts";
import { type Folder, foldersIn, type Migration, readMigrations } from "../files/folder.ts";
import type { Script } from "../files/script.ts";
import type { Entry } from "../history/entry.ts";
import { disagreements, hasFile, progressOf } from "../history/plan.ts";
import { refuseUnadopted } from "../project/foreign_ledgers.ts";
import { unusedPlaceholders, warnIfMissing } from "../project/likely_mistakes.ts";
import { newerIn, type NewerOptions } from "../project/newer.ts";
import type { FolderOptions, ProjectOptions } from "../project/options.ts";
import { isDue, isUnwritten, openProject, planFolder, warn } from "../project/project.ts";
import { rulesOf } from "../run/job.ts";
import { preflight } from "../run/preflight.ts";
import { renamesOf } from "../run/renames.ts";
import type { Dialect } from "../sql/dialect.ts";
import { DIALECTS } from "../sql/dialects.ts";

/** What {@linkcode validate} found. */
export interface ValidateResult {
  /** Empty if all is well. */
  readonly findings: readonly Finding[];
  /** How many migrations there are. */
  readonly migrations: number;
}

/**
 * Reports everything that `migrate` would warn of or refuse. With no `connection` it checks the
 * files alone, and with no `database` either it accepts a folder that any one engine could read.
 * Likely mistakes, such as a file that is yet to be written, are `warning` events and no findings.
 */
export async function validate(
  options: Partial<ProjectOptions> & NewerOptions,
): Promise<ValidateResult> {
  try {
    const { connection = "", defaultsFile } = options;
    return await (connection || defaultsFile
      ? withDatabase({ ...options, connection })
      : filesAlone(options));
  } catch (error) {
    if (!(error instanceof AmbiguousFolder)) throw error;
    const [name] = foldersIn(options);
    return {
      findings: await findingOf("ambiguous", name, () => Promise.reject(error)),
      migrations: 0,
    };
  }
}

async function withDatabase(options: ProjectOptions & NewerOptions): Promise<ValidateResult> {
  await using project = await openProject(options, { locked: false });
  const { folder, entries, database } = project;
  warnIfMissing(database, options);
  warn([...folder.likelyMistakes, ...unusedPlaceholders(folder, options)], options);
  const { findings, migrations } = await checkFiles(folder, entries, options, database);
  const renames = renamesOf(project, options);
  const { accepted } = newerIn(project, renames, options);
  const judged = entries.filter((entry) => !isUnwritten(entry) && !accepted.has(entry.name));
  return {
    findings: [
      ...await findingOf("unadopted", folder.path, () => refuseUnadopted(project)),
      ...disagreements(judged, renames),
      ...entries.filter(({ state }) => state === "partial").map(partial),
      ...findings,
    ],
    migrations,
  };
}

async function filesAlone(options: Partial<ProjectOptions>): Promise<ValidateResult> {
  const { database } = options;
  const dialects: Dialect[] = database === undefined
    ? Object.values(DIALECTS)
    : [DIALECTS[engineNamed(database)]];
  const results: ValidateResult[] = [];
  for (const dialect of dialects) {
    const files = await readMigrations(options, dialect);
    const { folder, entries } = planFolder(files, { rows: [], steps: [] });
    if (results.length === 0) {
      warn([...folder.likelyMistakes, ...unusedPlaceholders(folder, options)], options);
    }
    results.push(await checkFiles(folder, entries, options));
    if (results.at(-1)?.findings.length === folder.warnings.length - folder.likelyMistakes.length) {
      break;
    }
  }
  return results.sort((a, b) => a.findings.length - b.findings.length)[0];
}

/** Reads through every script that could still run. */
async function checkFiles(
  folder: Folder,
  entries: readonly Entry<Migration>[],
  options: FolderOptions,
  database?: Database,
): Promise<ValidateResult> {
  const rules = rulesOf(options, database);
  const findings = folder.warnings.filter((warning) => !folder.likelyMistakes.includes(warning));
  for (const entry of entries.filter(hasFile)) {
    const { up, down } = entry.migration;
    const scripts: Script[] = [...isDue(entry) ? [up] : [], ...down ? [down] : []];
    for (const script of scripts) {
      const { name, direction, dialect } = script.source;
      const steps = entry.steps.filter((step) => step.direction === direction);
      const quoting = database?.quoting ?? dialect.defaultQuoting;
      const job = { name, direction, script, steps, finish: () => [] };
      // Two parts of one file share its faults.
      if (findings.at(-1)?.name === name) continue;
      findings.push(...await findingOf("broken", name, () => preflight(job, rules, { quoting })));
    }
  }
  return { findings, migrations: folder.migrations.length };
}

function partial(entry: Entry): Finding {
  const { name, steps } = entry;
  const command = steps[0].direction === "up" ? "migrate" : "rollback";
  return {
    kind: "partial",
    name,
    message: `${name} is partial: ${progressOf(entry)}.`,
    hint: steps.some(({ state }) => state === "running")
      ? `If no run is at work on it, run \`mutastructura ${command}\`. Where that cannot tell whether ` +
        "the statement took effect, settle it with `mutastructura repair --statement done|redo`."
      : `Mend the statement that failed, and run \`mutastructura ${command}\`.`,
  };
}

/** Puts a folder's callbacks around the jobs of a run. */
import type { Direction } from "../base/events.ts";
import type { Callback } from "../files/callbacks.ts";
import type { Folder } from "../files/folder.ts";
import type { Moment } from "../files/layouts/layout.ts";
import type { Script } from "../files/script.ts";
import { Surrounded } from "../files/surrounded.ts";
import { namesOf } from "../history/names.ts";
import type { Project } from "../project/project.ts";
import type { Job } from "./job.ts";

type Planned = Pick<Project, "folder" | "entries">;

const BEFORE_UP: readonly Moment[] = ["validating", "validated", "before up"];

export function withCallbacks(
  given: readonly Job[],
  direction: Direction,
  project: Planned,
): Job[] {
  const { folder, folder: { callbacks, migrations } } = project;
  if (callbacks.length === 0) return [...given];
  const stepsOf = (name: string): Job["steps"] =>
    project.entries.find((entry) => entry.name === name)?.steps ?? [];
  // One that is half run is finished, even if its moment does not come.
  const jobsAt = (hasCome: boolean, ...moments: Moment[]): Job[] =>
    callbacksAt(moments, folder).filter(({ name }) => hasCome || stepsOf(name).length > 0).map((
      { name, up },
    ) => ({
      name,
      direction: "up",
      script: surrounded(up, folder),
      steps: stepsOf(name),
      isCallback: true,
      finish: () => [],
    }));

  const jobs = given.filter(({ name }) => !namesOf(callbacks).includes(name))
    .map((job) => surroundedJob(job, folder));
  const hasWork = jobs.length > 0;
  if (direction === "down") {
    return [...jobsAt(hasWork, "before down"), ...jobs, ...jobsAt(hasWork, "after down")];
  }
  const repeatable = new Set(namesOf(migrations.filter(({ kind }) => kind === "repeatable")));
  const repeatables = jobs.filter(({ name }) => repeatable.has(name));
  return [
    ...jobsAt(true, ...BEFORE_UP),
    ...jobs.filter(({ name }) => !repeatable.has(name)),
    ...jobsAt(true, "after versioned"),
    ...jobsAt(repeatables.length > 0, "before repeatables"),
    ...repeatables,
    ...jobsAt(hasWork, "after any up"),
    ...jobsAt(true, "after up"),
  ];
}

/** Those that come before the first migration. */
export function openingCallbacks(project: Planned): Job[] {
  const names = namesOf(callbacksAt(BEFORE_UP, project.folder));
  return withCallbacks([], "up", project).filter(({ name }) => names.includes(name));
}

export function surroundedJob(job: Job, folder: Folder): Job {
  return { ...job, script: job.script && surrounded(job.script, folder) };
}

/** With the callbacks that share its connection, and its transaction if it is one. */
export function surrounded(script: Script, folder: Folder): Script {
  const { name, direction } = script.source;
  const scriptsAt = (moment: Moment): Script[] => callbacksAt([moment], folder).map(({ up }) => up);
  const each = (side: "before" | "after"): Script[] =>
    namesOf(folder.callbacks).includes(name) ? [] : scriptsAt(`${side} each ${direction}`);
  const [before, after] = [[...scriptsAt("connected"), ...each("before")], each("after")];
  return before.length + after.length > 0 ? new Surrounded(script, before, after) : script;
}

function callbacksAt(moments: readonly Moment[], { callbacks }: Folder): Callback[] {
  return moments.flatMap((wanted) => callbacks.filter(({ moment }) => moment === wanted));
}

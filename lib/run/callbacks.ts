/** Puts a folder's callbacks around the jobs of a run. */
import type { Direction } from "../base/events.ts";
import type { Callback } from "../files/callbacks.ts";
import type { Folder } from "../files/folder.ts";
import type { Moment } from "../files/layouts/layout.ts";
import type { Script } from "../files/script.ts";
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
      script: up,
      steps: stepsOf(name),
      isCallback: true,
      around: callbacksAround(name, "up", folder),
      finish: () => [],
    }));

  const jobs = given.filter(({ name }) => !namesOf(callbacks).includes(name))
    .map((job) => ({ ...job, around: callbacksAround(job.name, direction, folder) }));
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

export function callbacksAround(name: string, direction: Direction, folder: Folder): Job["around"] {
  const scriptsAt = (...moments: Moment[]): Script[] =>
    callbacksAt(moments, folder).map(({ up }) => up);
  if (namesOf(folder.callbacks).includes(name)) {
    return { before: scriptsAt("connected"), after: [] };
  }
  return {
    before: scriptsAt("connected", `before each ${direction}`),
    after: scriptsAt(`after each ${direction}`),
  };
}

function callbacksAt(moments: readonly Moment[], { callbacks }: Folder): Callback[] {
  return moments.flatMap((wanted) => callbacks.filter(({ moment }) => moment === wanted));
}

import { serve, type ThreadModule } from "../../platform/worker.ts";
import { type Task, TaskRunner } from "./tasks.ts";

/** Bundling moves this module, so it says itself where a thread can load it from. */
export const WORKER: ThreadModule = { url: import.meta.url, name: "mutastructura-sqlite" };

const runner = new TaskRunner();
serve(WORKER, (tasks: readonly Task[]) => runner.run(tasks));

import { type Task, TaskRunner } from "./tasks.ts";

/** Bundling moves this module, so it says itself where a worker can load it from. */
export const WORKER_URL: string = import.meta.url;
export const WORKER_NAME = "mutastructura-sqlite";

if (globalThis.name === WORKER_NAME) {
  const scope = globalThis as unknown as Worker;
  const runner = new TaskRunner();
  scope.onmessage = ({ data }: MessageEvent<Task[]>) => scope.postMessage(runner.run(data));
}

/** What a trial counts. */
import { ANNOUNCEMENT } from "./moment.ts";

export interface Report {
  databases: number;
  /** Only disturbances that met a run at work. One that comes too late is dealt again. */
  readonly landed: Record<string, number>;
  /** By the file that the runner announced last. */
  readonly killedIn: Record<string, number>;
  readonly settled: Record<string, number>;
}

export function emptyReport(): Report {
  return { databases: 0, landed: {}, killedIn: {}, settled: {} };
}

export function countLanded(report: Report, disturbance: string, stderr: string): void {
  increment(report.landed, disturbance);
  const [, kind] = [...stderr.matchAll(new RegExp(ANNOUNCEMENT, "gm"))].at(-1) ?? [];
  if (disturbance === "kill" && kind) increment(report.killedIn, kind);
}

export function countSelfSettled(report: Report, stderr: string): void {
  if (/an earlier run was stopped at this step/.test(stderr)) {
    increment(report.settled, "by evidence");
  }
}

export function increment(counts: Record<string, number>, key: string): void {
  counts[key] = (counts[key] ?? 0) + 1;
}

export function describe({ databases, landed, killedIn, settled }: Report): string {
  const list = (counts: Record<string, number>): string =>
    Object.entries(counts).sort().map(([name, count]) => `${name} ${count}`).join(", ") || "none";
  return [
    `${databases} databases, each equal to the undisturbed one`,
    `  disturbances: ${list(landed)}`,
    `  kills by kind of file: ${list(killedIn)}`,
    `  settled: ${list(settled)}`,
  ].join("\n");
}

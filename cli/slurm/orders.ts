// An order tells a batch script what to do. Both files are named after the order's content, so that a task in the
// queue says by its script's name which job it is, and a later submission never changes what an earlier one reads.
import { join } from "node:path";
import { digest } from "../../runtime/support/digest.ts";
import { writeAtomically } from "../../runtime/support/write_atomically.ts";
import type { Job } from "../../suites/results/results.ts";
import type { StudySettings } from "../../suites/study/settings.ts";
import type { SweepPlan } from "../../suites/sweep/sweep_plan.ts";
import { batchScript } from "./batch_script.ts";

/** A job, with the settings and the folder of its study. */
export interface StudyJob {
  settings: StudySettings;
  out: string;
  job: Job;
}

export type MergeOrder =
  | { action: "merge"; settings: StudySettings; out: string }
  | { action: "merge-sweep"; plan: SweepPlan; out: string };

/** Task i of an array runs `jobs[i]`. */
export type Order = { action: "run"; jobs: StudyJob[] } | MergeOrder;

/** Resolves to the path of a script that carries the order out. */
export async function writeOrder(folder: string, order: Order): Promise<string> {
  const text = JSON.stringify(order, null, 2);
  const stem = join(folder, `${order.action}-${digest(text).slice(0, 12)}`);
  await writeAtomically(`${stem}.json`, text);
  await writeAtomically(`${stem}.sh`, batchScript(`${stem}.json`));
  return `${stem}.sh`;
}

/** The jobs of the array whose script has this file name. Empty if its order is gone. */
export async function jobsOfScript(folder: string, script: string): Promise<StudyJob[]> {
  try {
    return JSON.parse(await Deno.readTextFile(join(folder, script.replace(/\.sh$/, ".json")))).jobs ?? [];
  } catch {
    return [];
  }
}

// NFS remembers for up to a minute that a file was missing, so a record that a node has written may not show here
// yet. Merging then would put holes into results that the merge job has already written whole.
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { RunError } from "../../runtime/support/errors.ts";
import { isComplete } from "../../suites/results/job_queries.ts";
import type { JobResult } from "../../suites/results/results.ts";
import { readJobRecord } from "../../suites/study/job_records.ts";
import { note } from "../outputs/progress.ts";
import type { StudyJob } from "./orders.ts";

/** A little more than NFS's default `acdirmax`. */
const PATIENCE_MS = 70_000;
const PAUSE_MS = 1000;

/** A job that has left the queue. `state` is Slurm's last word on it, if Slurm still knew it by then. */
export interface EndedJob extends StudyJob {
  state?: string;
}

/** Opening a folder makes an NFS client ask the server whether it has changed, and forget what it knew if so. */
export async function refreshRecords(studies: { out: string }[]): Promise<void> {
  for (const out of new Set(studies.map(({ out }) => out))) {
    for (const folder of [out, join(out, "jobs")]) await readdir(folder).catch(() => {});
  }
}

/** Waits until every record that these jobs may have written can be read. Throws if one that succeeded has none. */
export async function awaitRecords(jobs: EndedJob[], patienceMs: number = PATIENCE_MS): Promise<void> {
  const deadline = Date.now() + patienceMs;
  let awaited = await stillAwaited(jobs);
  if (awaited.length) note(`Slurm: waiting up to ${patienceMs / 1000} s for results to show on this node`);
  while (awaited.length && Date.now() < deadline) {
    await sleep(PAUSE_MS);
    awaited = await stillAwaited(awaited);
  }
  const unseen = awaited.find(({ state }) => state === "COMPLETED");
  if (!unseen) return;
  throw new RunError(
    `Cannot merge the results: Slurm says that ${unseen.job.id} succeeded, but ` +
      `${JSON.stringify(join(unseen.out, "jobs"))} shows no result of it for these settings and this code. ` +
      "Nothing was written over. Check that the nodes share that folder and this copy of fairstep, " +
      "and run the same command again",
  );
}

async function stillAwaited(jobs: EndedJob[]): Promise<EndedJob[]> {
  await refreshRecords(jobs);
  const awaited: EndedJob[] = [];
  for (const ended of jobs) {
    const record = await readJobRecord(ended.settings, ended.job, ended.out);
    if (mayYetShow(ended.state, record)) awaited.push(ended);
  }
  return awaited;
}

/** A task exits with 0 only after it has written a complete record, and with 1 after one that has a hole. */
function mayYetShow(state: string | undefined, record: JobResult | undefined): boolean {
  if (record && isComplete(record)) return false;
  if (state === "FAILED") return !record;
  // A record with a hole may be what an earlier attempt left. A task that was stopped wrote none.
  return state === "COMPLETED" || state === undefined;
}

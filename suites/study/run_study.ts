import { rm, rmdir } from "node:fs/promises";
import { join } from "node:path";
import { isComplete } from "../results/job_queries.ts";
import type { JobResult, Results } from "../results/results.ts";
import { resultsOf, writeResults } from "../results/results_file.ts";
import { jobRecordPath } from "./job_records.ts";
import { runJob } from "./run_job.ts";
import type { RunOptions } from "./run_options.ts";
import { planJobs, type StudySettings } from "./settings.ts";

/** Runs every job on this machine, and writes results.json. The same call resumes a run that was cut short. */
export async function runStudy(settings: StudySettings, options: RunOptions): Promise<Results> {
  const jobs: JobResult[] = [];
  for (const job of planJobs(settings)) jobs.push(await runJob(settings, job, options));
  const results = resultsOf(settings, jobs);
  await writeResults(options.out, results);
  if (jobs.every(isComplete)) {
    // Nothing is left to resume, so the next run measures afresh.
    for (const job of jobs) await rm(jobRecordPath(job, options.out), { force: true });
    await rmdir(join(options.out, "jobs")).catch(() => {});
  }
  return results;
}

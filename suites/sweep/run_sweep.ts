import { join } from "node:path";
import type { Job, JobResult, Results } from "../results/results.ts";
import { readResults, resultsOf, writeResults } from "../results/results_file.ts";
import { jobRecordPath, mergeJobs, readJobRecord } from "../study/job_records.ts";
import { runJob } from "../study/run_job.ts";
import type { RunOptions } from "../study/run_options.ts";
import { planJobs, type StudySettings } from "../study/settings.ts";
import { studyFolderName, type SweepPlan, type SweepResults } from "./sweep_plan.ts";

/** The plan's studies, each with its own folder inside `out`. */
export function studiesOfSweep(
  { parameter, studies }: SweepPlan,
  out: string,
): { value: number; settings: StudySettings; out: string }[] {
  return studies.map((study) => ({ ...study, out: join(out, studyFolderName(parameter, study.value)) }));
}

/**
 * Runs every study on this machine. Unlike a lone study, a sweep keeps its jobs' records when it is done, so that one
 * more value costs only one more study.
 */
export async function runSweep(plan: SweepPlan, options: RunOptions): Promise<SweepResults> {
  const studies: SweepResults["studies"] = [];
  for (const [i, { value, settings, out }] of studiesOfSweep(plan, options.out).entries()) {
    const name = studyFolderName(plan.parameter, value);
    options.note?.(`Study ${i + 1} of ${plan.studies.length}: ${name}`);
    const warn = (line: string) => options.warn?.(`${name}/${line}`);
    const jobs: JobResult[] = [];
    for (const job of planJobs(settings)) {
      if (await wasTimedWhileBusy(settings, job, out)) {
        options.note?.(`${job.id}: the machine was busy when it was timed, so it runs again`);
        await Deno.remove(jobRecordPath(job, out));
      }
      jobs.push(await runJob(settings, job, { ...options, warn, out }));
    }
    studies.push({ value, results: await storeResults(settings, jobs, out) });
  }
  return { parameter: plan.parameter, studies };
}

/** The warning of a busy machine tells the user to run again, which would change nothing if the job were kept. */
async function wasTimedWhileBusy(settings: StudySettings, job: Job, out: string): Promise<boolean> {
  const record = await readJobRecord(settings, job, out);
  return record?.status === "done" && (record.warnings ?? []).some(({ kind }) => kind === "busy-machine");
}

/** A study whose jobs were all kept also keeps its results.json, and with that the date on which it was measured. */
async function storeResults(settings: StudySettings, jobs: JobResult[], out: string): Promise<Results> {
  const stored = await readResults(out).catch(() => undefined);
  if (stored && JSON.stringify([stored.settings, stored.jobs]) === JSON.stringify([settings, jobs])) {
    return stored;
  }
  const results = resultsOf(settings, jobs);
  await writeResults(out, results);
  return results;
}

/** Writes each study's results.json from the records that are there. */
export async function mergeSweep(plan: SweepPlan, sweepFolder: string): Promise<SweepResults> {
  const studies: SweepResults["studies"] = [];
  for (const { value, settings, out } of studiesOfSweep(plan, sweepFolder)) {
    studies.push({ value, results: await mergeJobs(settings, out) });
  }
  return { parameter: plan.parameter, studies };
}

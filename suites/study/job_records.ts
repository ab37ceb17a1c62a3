// Each job leaves its result in a file of its own, so that jobs can run anywhere, in any order, and again.
import { join } from "node:path";
import { digest } from "../../runtime/support/digest.ts";
import { writeAtomically } from "../../runtime/support/write_atomically.ts";
import { modelFingerprint } from "../../surrogate/external/model_fingerprint.ts";
import { isEquationFile } from "../../systems/catalogue.ts";
import { codeFingerprint, pathFingerprint } from "../fingerprints.ts";
import type { Job, JobResult, Results, Settings } from "../results/results.ts";
import { resultsOf, writeResults } from "../results/results_file.ts";
import { choiceOf, planJobs } from "./settings.ts";

export function jobRecordPath(job: Job, out: string): string {
  return join(out, "jobs", `${job.id}.json`);
}

/** A checksum of a result together with the settings, the files and the code that made it. */
async function sealOf(settings: Settings, result: JobResult): Promise<string> {
  const { source } = choiceOf(settings, result);
  const equation = isEquationFile(source) ? pathFingerprint(source) : source;
  const models = await Promise.all((settings.models ?? []).map((model) => modelFingerprint(model)));
  return digest(JSON.stringify([settings, result]), codeFingerprint("scores"), equation, ...models);
}

export async function writeJobRecord(settings: Settings, result: JobResult, out: string): Promise<void> {
  const seal = await sealOf(settings, result);
  await writeAtomically(
    jobRecordPath(result, out),
    JSON.stringify({ seal, result }),
  );
}

/** Undefined if the record is missing or damaged, or was made with other settings or other code. */
export async function readJobRecord(
  settings: Settings,
  job: Job,
  out: string,
): Promise<JobResult | undefined> {
  try {
    const { seal, result } = JSON.parse(await Deno.readTextFile(jobRecordPath(job, out)));
    return result.id === job.id && seal === await sealOf(settings, result) ? result : undefined;
  } catch {
    return undefined;
  }
}

/** Writes results.json from the records that are there. A job without one is a hole. */
export async function mergeJobs(settings: Settings, out: string): Promise<Results> {
  const error = "It left no result for these settings and this code: it was stopped, or never started";
  const jobs: JobResult[] = [];
  for (const job of planJobs(settings)) {
    jobs.push(await readJobRecord(settings, job, out) ?? { ...job, status: "failed", error });
  }
  const results = resultsOf(settings, jobs);
  await writeResults(out, results);
  return results;
}

import { messageOf } from "../../runtime/support/errors.ts";
import { isComplete } from "../results/job_queries.ts";
import type { FailedJob, Job, JobResult } from "../results/results.ts";
import { NoSurrogateLeft } from "./failures.ts";
import { inJobContext } from "./job_context.ts";
import { readJobRecord, writeJobRecord } from "./job_records.ts";
import type { RunOptions } from "./run_options.ts";
import type { StudySettings } from "./settings.ts";
import { studySystem } from "./study_system.ts";

/** Runs one job and stores its record, unless a complete one is there. A failure is returned, never thrown. */
export async function runJob(settings: StudySettings, job: Job, options: RunOptions): Promise<JobResult> {
  // A user's model may read files that we know nothing of, so its earlier results prove nothing.
  const mayResume = !options.fresh && settings.models.length === 0;
  const stored = mayResume ? await readJobRecord(settings, job, options.out) : undefined;
  if (stored && isComplete(stored)) {
    options.note?.(`${job.id}: kept from an earlier run`);
    return stored;
  }
  try {
    const result = await inJobContext(settings, job, options, studySystem);
    await writeJobRecord(settings, result, options.out);
    return result;
  } catch (error) {
    const failed: FailedJob = { ...job, status: "failed", error: messageOf(error) };
    if (error instanceof NoSurrogateLeft) failed.failures = error.failures;
    options.warn?.(`${job.id} failed: ${causeOf(error)}`);
    // The disk may be what failed, and a missing record is a hole as well.
    await writeJobRecord(settings, failed, options.out).catch(() => {});
    return failed;
  }
}

function causeOf(error: unknown): string {
  // Each surrogate's own error has been printed by now.
  if (error instanceof NoSurrogateLeft) return "it has no surrogate left to judge";
  return Deno.env.get("FAIRSTEP_DEBUG") && error instanceof Error && error.stack || messageOf(error);
}

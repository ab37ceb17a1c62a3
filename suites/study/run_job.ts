import { messageOf } from "../../runtime/support/errors.ts";
import type { Job, JobResult, Settings } from "../results/results.ts";
import { inJobContext } from "./job_context.ts";
import { readJobRecord, writeJobRecord } from "./job_records.ts";
import type { RunOptions } from "./run_options.ts";
import { studySystem } from "./study_system.ts";

/** Runs one job and stores its record, unless a finished one is there. A failure is returned, never thrown. */
export async function runJob(settings: Settings, job: Job, options: RunOptions): Promise<JobResult> {
  const stored = options.cache === false ? undefined : await readJobRecord(settings, job, options.out);
  if (stored?.status === "done") {
    options.note?.(`${job.id}: kept from the run that was left unfinished`);
    return stored;
  }
  try {
    const result = await inJobContext(settings, job, options, studySystem);
    await writeJobRecord(settings, result, options.out);
    return result;
  } catch (error) {
    const failure = { ...job, status: "failed", error: messageOf(error) } as const;
    const detail = Deno.env.get("FAIRSTEP_DEBUG") && error instanceof Error ? error.stack : failure.error;
    options.note?.(`${job.id} failed: ${detail}`);
    // The disk may be what failed, and a missing record is a hole as well.
    await writeJobRecord(settings, failure, options.out).catch(() => {});
    return failure;
  }
}

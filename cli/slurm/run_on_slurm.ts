import { join, relative } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { digest } from "../../runtime/support/digest.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { isComplete } from "../../suites/results/job_queries.ts";
import type { Results } from "../../suites/results/results.ts";
import { mergeJobs, readJobRecord } from "../../suites/study/job_records.ts";
import { planJobs, type StudySettings } from "../../suites/study/settings.ts";
import { mergeSweep, studiesOfSweep } from "../../suites/sweep/run_sweep.ts";
import type { SweepPlan, SweepResults } from "../../suites/sweep/sweep_plan.ts";
import { kindOf } from "../../surrogate/external/model_request.ts";
import { note, warn } from "../outputs/progress.ts";
import { awaitRecords, type EndedJob, refreshRecords } from "./await_records.ts";
import { jobsOfScript, type MergeOrder, type StudyJob } from "./orders.ts";
import { isQueued, type SlurmTask, tasksIn } from "./slurm_client.ts";
import type { SlurmOptions } from "./slurm_flags.ts";
import { type Submission, submitArrays, submitMerge, type SubmittedJob } from "./submit_jobs.ts";

/** A busy controller drops a request now and then. */
const FAILED_POLLS = 5;
const LONGEST_PAUSE_MS = 30_000;

/** Submits the jobs that are neither done nor queued, waits for the queue to empty, and merges the results. */
export async function runOnSlurm(
  settings: StudySettings,
  out: string,
  options: SlurmOptions,
): Promise<Results> {
  await runJobs([{ settings, out }], { action: "merge", settings, out }, options);
  return await mergeJobs(settings, out);
}

/** The same for all the studies of a sweep at once. */
export async function sweepOnSlurm(
  plan: SweepPlan,
  out: string,
  options: SlurmOptions,
): Promise<SweepResults> {
  await runJobs(studiesOfSweep(plan, out), { action: "merge-sweep", plan, out }, options);
  return await mergeSweep(plan, out);
}

async function runJobs(
  studies: Omit<StudyJob, "job">[],
  merge: MergeOrder,
  options: SlurmOptions,
): Promise<void> {
  const { out } = merge;
  if (/[\\\n\r]/.test(out)) {
    throw new InputError(
      `Cannot use ${JSON.stringify(out)} on Slurm: it garbles paths with a backslash or a line break. ` +
        "Choose another --out",
    );
  }
  const jobs = studies.flatMap(({ settings, out }) =>
    planJobs(settings).map((job) => ({ settings, out, job }))
  );
  // Every command for this folder gives its jobs this name, so the queue is the only state there is to keep.
  const queue = { name: `fairstep-${digest(out).slice(0, 10)}`, sbatchOptions: options.shared };
  const submission: Submission = { jobs, merge, folder: join(out, "slurm"), queue, options };

  // The queue is read first: a job that leaves it has written its record by then.
  const queued = (await tasksIn(queue)).filter(isQueued);
  const followed = await recognise(submission, queued);
  const open = await unfinished(jobs);
  if (open.length < jobs.length) warnOfKeptResults(jobs.find((job) => !open.includes(job))!);
  const queuedKeys = new Set(followed.map(keyOf));
  const missing = open.filter((job) => !queuedKeys.has(keyOf(job)));
  if (missing.length) {
    followed.push(...await submitArrays(submission, missing, queued));
    await submitMerge(submission, [...queued, ...followed].map(({ id }) => id));
  }
  if (missing.length === 0 && queued.length === 0) return note("Slurm: every job is done already");

  note(`Slurm: Ctrl-C stops only the watching. Cancel the jobs with: scancel --name ${queue.name}`);
  await awaitRecords(await follow(submission, followed));
  const failed = await unfinished(followed);
  note(`Slurm: ${jobs.length - failed.length} of ${jobs.length} jobs done`);
  for (const { out: studyFolder, job, id, index } of failed) {
    warn(
      `${join(relative(out, studyFolder), job.id)} did not finish, or a model in it failed. ` +
        `See ${join(submission.folder, `${id}_${index}.log`)}. The same command resubmits it`,
    );
  }
}

/** Two jobs with one key write the same files. */
function keyOf({ out, job }: StudyJob): string {
  return join(out, job.id);
}

/** Which of this command's jobs the queued tasks are. Tasks with other settings would write over ours, and are refused. */
async function recognise({ jobs, folder, queue }: Submission, queued: SlurmTask[]): Promise<SubmittedJob[]> {
  const ourSettings = new Map(jobs.map(({ out, settings }) => [out, JSON.stringify(settings)]));
  const found: SubmittedJob[] = [];
  for (const [script, tasks] of Map.groupBy(queued, (task) => task.script)) {
    const theirs = await jobsOfScript(folder, script);
    for (const { id, index } of tasks) {
      if (index === null) continue;
      const job: StudyJob | undefined = theirs[index];
      // A value that a sweep has since dropped has a folder to itself.
      if (job && !ourSettings.has(job.out)) continue;
      if (!job || ourSettings.get(job.out) !== JSON.stringify(job.settings)) {
        throw new InputError(
          `Cannot submit to Slurm: array ${id} is still queued for this folder, with other settings. ` +
            `Choose another --out, or wait for it, or cancel it with: scancel --name ${queue.name}`,
        );
      }
      found.push({ ...job, id, index });
    }
  }
  return found;
}

/** A model that is a program may read any file, and only running it shows which. */
function warnOfKeptResults({ settings, out }: StudyJob): void {
  const programs = settings.models.filter(({ path }) =>
    kindOf(path) === "python" || kindOf(path) === "module"
  );
  for (const { name } of programs) {
    warn(
      `finished jobs are kept. If weights or other files that ${name} reads have changed since they ran, ` +
        `delete ${JSON.stringify(join(out, "jobs"))}, and any other study's in a sweep, and run this again`,
    );
  }
}

/** The jobs whose record is missing or has a hole. */
async function unfinished<T extends StudyJob>(jobs: T[]): Promise<T[]> {
  await refreshRecords(jobs);
  const open: T[] = [];
  for (const each of jobs) {
    const record = await readJobRecord(each.settings, each.job, each.out);
    if (!record || !isComplete(record)) open.push(each);
  }
  return open;
}

/** Waits for the queue to empty. It asks Slurm alone, since NFS would remember a look for a record that is not there yet. */
async function follow({ jobs, queue }: Submission, followed: SubmittedJob[]): Promise<EndedJob[]> {
  const taskName = ({ id, index }: Pick<SlurmTask, "id" | "index">) => `${id}_${index}`;
  const finalStates = new Map<string, string>();
  const started = Date.now();
  let shown = "";
  let failures = 0;
  while (true) {
    await sleep(Math.min(LONGEST_PAUSE_MS, 1000 + (Date.now() - started) / 20));
    const tasks = await tasksIn(queue).catch((error) => {
      if (++failures === FAILED_POLLS) throw error;
    });
    if (!tasks) continue;
    failures = 0;
    for (const task of tasks) {
      // Slurm may put a task that has ended back into the queue.
      if (isQueued(task)) finalStates.delete(taskName(task));
      else finalStates.set(taskName(task), task.state);
    }
    const ended = followed.map((job) => ({ ...job, state: finalStates.get(taskName(job)) }));
    const queued = tasks.filter(isQueued);
    if (queued.length === 0) return ended;

    const done = jobs.length - ended.filter(({ state }) => state !== "COMPLETED").length;
    const status = `Slurm: ${done} of ${jobs.length} jobs done, ${queueText(queued)}`;
    if (status !== shown) note(shown = status);
  }
}

/** Such as `1 running, 3 pending (Resources)`. */
function queueText(queued: SlurmTask[]): string {
  const byState = Map.groupBy(
    queued.filter(({ index }) => index !== null),
    ({ state, reason }) =>
      state.toLowerCase() + (state === "PENDING" && reason !== "None" ? ` (${reason})` : ""),
  );
  return [...byState].map(([state, tasks]) => `${tasks.length} ${state}`).sort().join(", ") || "merging";
}

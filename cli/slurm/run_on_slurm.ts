import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { digest } from "../../runtime/support/digest.ts";
import { InputError, messageOf } from "../../runtime/support/errors.ts";
import { writeAtomically } from "../../runtime/support/write_atomically.ts";
import { isComplete } from "../../suites/results/job_queries.ts";
import type { Results } from "../../suites/results/results.ts";
import { mergeJobs, readJobRecord } from "../../suites/study/job_records.ts";
import { planJobs, type StudySettings } from "../../suites/study/settings.ts";
import { kindOf } from "../../surrogate/external/model_request.ts";
import { note, warn } from "../outputs/progress.ts";
import { batchScript, fetchPackages } from "./batch_script.ts";
import { type QueuedTask, queuedTasks, submit } from "./slurm_client.ts";
import type { SlurmOptions } from "./slurm_flags.ts";

/** A busy controller drops a request now and then. */
const FAILED_POLLS = 5;
const LONGEST_PAUSE_MS = 30_000;

interface Study {
  settings: StudySettings;
  out: string;
  options: SlurmOptions;
  /** Every call for this study gives its jobs this name, so the queue is the only state there is to keep. */
  name: string;
}

/** Submits the jobs that are neither done nor queued, waits for the queue to empty, and merges the results. */
export async function runOnSlurm(
  settings: StudySettings,
  out: string,
  options: SlurmOptions,
): Promise<Results> {
  if (out.includes("\\")) {
    throw new InputError(
      `Cannot use ${JSON.stringify(out)} on Slurm: it drops backslashes from the paths of logs. ` +
        "Choose another --out",
    );
  }
  const name = `fairstep-${digest(out, JSON.stringify(settings)).slice(0, 10)}`;
  const study = { settings, out, options, name };
  // The queue is read first: a job that leaves it has written its record by then.
  const queued = (await queuedTasks(name, options.shared)).filter(({ index }) => index !== null);
  const open = await unfinished(study);
  if (open.length < planJobs(settings).length) warnOfKeptResults(study);
  const missing = open.filter((index) => !queued.some((task) => task.index === index));
  if (missing.length) await submitJobs(study, missing, queued);
  if (missing.length || queued.length) {
    note(`Slurm: Ctrl-C stops only the watching. Cancel the jobs with: scancel --name ${name}`);
    await follow(study);
  } else note("Slurm: every job is done already");

  for (const index of await unfinished(study)) {
    const logs = join(out, "slurm", `*_${index}.log`);
    warn(
      `${
        planJobs(settings)[index].id
      } did not finish, or a model in it failed. See ${logs}. The same command resubmits it`,
    );
  }
  return await mergeJobs(settings, out);
}

/** A model that is a program may read any file, and only running it shows which. */
function warnOfKeptResults({ settings, out }: Study): void {
  const programs = settings.models.filter(({ path }) =>
    kindOf(path) === "python" || kindOf(path) === "module"
  );
  for (const { name } of programs) {
    warn(
      `finished jobs are kept. If weights or other files that ${name} reads have changed since they ran, ` +
        `delete ${JSON.stringify(join(out, "jobs"))} and run this again`,
    );
  }
}

/** The jobs that are missing or have a hole, as indices into the plan. */
async function unfinished({ settings, out }: Study): Promise<number[]> {
  const records = await Promise.all(planJobs(settings).map((job) => readJobRecord(settings, job, out)));
  return records.flatMap((record, index) => record && isComplete(record) ? [] : [index]);
}

async function submitJobs(study: Study, indices: number[], queued: QueuedTask[]): Promise<void> {
  const { settings, out, options, name } = study;
  const given = [...options.shared, ...options.array];
  await fetchPackages(settings, given.some((option) => /^(-G|--gpus|--gres)/.test(option)));
  const folder = join(out, "slurm");
  const settingsFile = join(folder, `${name}.json`);
  await writeAtomically(settingsFile, JSON.stringify(settings, null, 2));
  const submitScript = async (action: "run" | "merge", log: string, more: string[]): Promise<string> => {
    const script = join(folder, `${action}.sh`);
    await writeAtomically(script, batchScript(action, settingsFile, out));
    const output = `--output=${join(folder.replaceAll("%", "%%"), log)}`;
    return await submit(script, [`--job-name=${name}`, output, "--nodes=1", "--ntasks=1", ...more]);
  };

  // Without --threads a job takes a thread for each core, so it needs the node to itself.
  const chosen = given.some((option) => /^(-[cs]|--cpus-per-|--oversubscribe|--exclusive)/.test(option));
  const cores = settings.threads ? [`--cpus-per-task=${settings.threads}`] : chosen ? [] : ["--exclusive"];
  const array = await submitScript("run", "%A_%a.log", [...cores, ...given, `--array=${indices}`]);
  note(`Slurm: submitted ${indices.length} of ${planJobs(settings).length} jobs as array ${array}`);

  const after = `--dependency=afterany:${[...new Set([array, ...queued.map(({ id }) => id)])].join(":")}`;
  await submitScript("merge", "%j_merge.log", [...options.shared, after]).then(
    (id) => note(`Slurm: job ${id} merges the results`),
    // Some partitions turn away a job that asks for no GPU.
    (error) => note(`Slurm: the results will be merged here, with no merge job. ${messageOf(error)}`),
  );
}

async function follow(study: Study): Promise<void> {
  const total = planJobs(study.settings).length;
  const started = Date.now();
  let shown = "";
  let failures = 0;
  while (true) {
    await sleep(Math.min(LONGEST_PAUSE_MS, 1000 + (Date.now() - started) / 20));
    const queue = await queuedTasks(study.name, study.options.shared).catch((error) => {
      if (++failures === FAILED_POLLS) throw error;
    });
    if (!queue) continue;
    failures = 0;
    const states = Map.groupBy(
      queue.filter(({ index }) => index !== null),
      ({ state, reason }) =>
        state.toLowerCase() + (state === "PENDING" && reason !== "None" ? ` (${reason})` : ""),
    );
    const status = [
      `Slurm: ${total - (await unfinished(study)).length} of ${total} jobs done`,
      ...[...states].map(([state, tasks]) => `${tasks.length} ${state}`).sort(),
      ...queue.length && !states.size ? ["merging"] : [],
    ].join(", ");
    if (status !== shown) note(shown = status);
    if (queue.length === 0) return;
  }
}

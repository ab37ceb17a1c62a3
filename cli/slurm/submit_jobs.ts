import { join } from "node:path";
import { messageOf } from "../../runtime/support/errors.ts";
import { note, warn } from "../outputs/progress.ts";
import { fetchPackages } from "./batch_script.ts";
import { type MergeOrder, type Order, type StudyJob, writeOrder } from "./orders.ts";
import {
  largestArray,
  type Queue,
  type SlurmTask,
  submit,
  withOptionsOfEnvironment,
} from "./slurm_client.ts";
import type { SlurmOptions } from "./slurm_flags.ts";

/** What one command has Slurm do: the jobs of a study or of a whole sweep, and then a merge. */
export interface Submission {
  jobs: StudyJob[];
  merge: MergeOrder;
  /** For scripts, orders and logs. */
  folder: string;
  queue: Queue;
  options: SlurmOptions;
}

/** A job that is task `index` of the array `id`. */
export interface SubmittedJob extends StudyJob {
  id: string;
  index: number;
}

const ASKS_FOR_GPUS = /^(-G|--gpus|--(gres|tres-per-\w+)=.*gpu)/;
const SETS_CORES = /^(-[cs]|--cpus-per-|--mincpus|--oversubscribe|--exclusive)/;

/** Submits `jobs` in as few arrays as the cluster allows. `queued` is what earlier commands have left in the queue. */
export async function submitArrays(
  submission: Submission,
  jobs: StudyJob[],
  queued: SlurmTask[],
): Promise<SubmittedJob[]> {
  const { shared, array, throttle } = submission.options;
  const given = [...shared, ...array];
  const inForce = withOptionsOfEnvironment(given);
  const [{ settings }] = jobs;
  const size = await largestArray(submission.queue);
  await fetchPackages(settings, inForce.some((option) => ASKS_FOR_GPUS.test(option)));
  const cores = coreOptions(settings.threads, inForce);

  const submitted: SubmittedJob[] = [];
  let earlier = queued.filter(({ index }) => index !== null).map(({ id }) => id);
  for (let first = 0; first < jobs.length; first += size) {
    const part = jobs.slice(first, first + size);
    const id = await submitOrder(submission, { action: "run", jobs: part }, "%A_%a.log", [
      ...cores,
      ...given,
      `--array=0-${part.length - 1}${throttle ? `%${throttle}` : ""}`,
      // Slurm throttles each array by itself, so the limit holds for all only if they take turns.
      ...throttle ? after(earlier) : [],
    ]);
    note(`Slurm: submitted ${part.length} of ${submission.jobs.length} jobs as array ${id}`);
    submitted.push(...part.map((job, index) => ({ ...job, id, index })));
    earlier = [id];
  }
  return submitted;
}

/** Submits the job that merges the results once all the jobs `ids` have ended. */
export async function submitMerge(submission: Submission, ids: string[]): Promise<void> {
  const options = [...submission.options.shared, ...after(ids)];
  await submitOrder(submission, submission.merge, "%j_merge.log", options).then(
    (id) => note(`Slurm: job ${id} merges the results`),
    // Some partitions turn away a job that asks for no GPU.
    (error) => note(`Slurm: the results will be merged here, with no merge job. ${messageOf(error)}`),
  );
}

/** Without `--threads` a job takes a thread for each core, so it needs the node to itself. */
function coreOptions(threads: number | null, inForce: string[]): string[] {
  if (threads) return [`--cpus-per-task=${threads}`];
  if (inForce.some((option) => SETS_CORES.test(option))) return [];
  if (!inForce.some((option) => ASKS_FOR_GPUS.test(option))) return ["--exclusive"];
  // A job that has the node to itself also holds every GPU there.
  warn(
    "each job gets the cluster's default number of cores, which is often one, and the CPU solvers are timed on " +
      "those. For a fair comparison, add --threads with the cores that go with one GPU",
  );
  return [];
}

function after(ids: string[]): string[] {
  return ids.length ? [`--dependency=afterany:${[...new Set(ids)].join(":")}`] : [];
}

async function submitOrder(
  { folder, queue }: Submission,
  order: Order,
  log: string,
  options: string[],
): Promise<string> {
  const output = `--output=${join(folder.replaceAll("%", "%%"), log)}`;
  return await submit(queue, await writeOrder(folder, order), [
    output,
    "--nodes=1",
    "--ntasks=1",
    ...options,
  ]);
}

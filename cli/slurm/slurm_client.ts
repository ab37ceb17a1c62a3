// The one place that runs Slurm's commands. Arguments never pass through a shell.
import { basename } from "node:path";
import { InputError, RunError } from "../../runtime/support/errors.ts";

/** A task of an array, or a plain job. */
export interface SlurmTask {
  /** The array's id, or a plain job's own. */
  id: string;
  /** Null for a plain job. */
  index: number | null;
  /** For example `RUNNING`, `PENDING` or `COMPLETED`. */
  state: string;
  /** Why it waits. */
  reason: string;
  /** The file name of its batch script. */
  script: string;
}

/** Where our jobs are found: by their name, on the cluster that the user's options for `sbatch` choose. */
export interface Queue {
  name: string;
  sbatchOptions: string[];
}

const FINAL_STATES =
  /^(BOOT_FAIL|CANCELLED|COMPLETED|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED|REVOKED|TIMEOUT)/;
/** Defaults of the user's that would hide jobs from `squeue`, make `sbatch` block, or turn the merge job into an array. */
const MISLEADING_VARIABLES = /^(SQUEUE_.*|SBATCH_WAIT|SBATCH_ARRAY_INX)$/;
const DEFAULT_MAX_ARRAY_SIZE = 1001;

export function isQueued({ state }: SlurmTask): boolean {
  return !FINAL_STATES.test(state);
}

/** `sbatch` also takes options from variables: `SBATCH_GPUS=1` counts as `--gpus=1`. Those typed come last, and win. */
export function withOptionsOfEnvironment(sbatchOptions: string[]): string[] {
  const inherited = Object.entries(Deno.env.toObject())
    .filter(([name, value]) => name.startsWith("SBATCH_") && value)
    .map(([name, value]) => `--${name.slice("SBATCH_".length).toLowerCase().replaceAll("_", "-")}=${value}`);
  return [...inherited, ...sbatchOptions];
}

function clusterOption({ sbatchOptions }: Queue): string[] {
  return withOptionsOfEnvironment(sbatchOptions).filter((option) => /^(-M|--clusters?=)/.test(option))
    .slice(-1).map((option) => option.replace(/^(-M|--clusters?=)/, "--clusters="));
}

async function call(command: string, args: string[]): Promise<{ output: string; complaint?: string }> {
  const env = Object.fromEntries(
    Object.entries(Deno.env.toObject()).filter(([name]) => !MISLEADING_VARIABLES.test(name)),
  );
  try {
    const { success, stdout, stderr } = await new Deno.Command(command, {
      args,
      env,
      clearEnv: true,
      stdin: "null",
    }).output();
    const output = new TextDecoder().decode(stdout).trim();
    const errors = new TextDecoder().decode(stderr).trim();
    return success ? { output } : { output, complaint: errors.split("\n").join("; ") };
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
    throw new InputError(
      `Cannot use Slurm: ${command} is not on the PATH. Run this on a login node, or drop --executor slurm`,
    );
  }
}

/** Resolves to the job's id. */
export async function submit(queue: Queue, script: string, options: string[]): Promise<string> {
  const { output, complaint } = await call("sbatch", [
    "--parsable",
    `--job-name=${queue.name}`,
    ...options,
    script,
  ]);
  const refuse = (cause: string) =>
    new InputError(`Cannot submit to Slurm: ${cause}. Check the Slurm options`);
  if (complaint !== undefined) throw refuse(complaint);
  // Sites print notices of their own around the id.
  const printed = /^(\d+)(;.*)?$/m.exec(output)?.[1];
  if (printed) return printed;
  // With `--quiet` the job is submitted and its id is not printed.
  const queued = (await tasksIn(queue)).filter((task) => isQueued(task) && task.script === basename(script));
  if (queued.length === 0) throw refuse("sbatch gave no job id, and the queue shows no such job");
  return String(Math.max(...new Set(queued.map(({ id }) => Number(id)))));
}

/** This user's tasks of that name: those that are queued, and those that ended so lately that Slurm still knows them. */
export async function tasksIn(queue: Queue): Promise<SlurmTask[]> {
  const { output, complaint } = await call("squeue", [
    ...clusterOption(queue),
    ...["--me", "--all", "--states=all", `--name=${queue.name}`],
    ...["--noheader", "--array", "--format=%F|%K|%T|%r|%o"],
  ]);
  if (complaint !== undefined) {
    throw new RunError(`Cannot read Slurm's queue: ${complaint}. Run the same command again once it answers`);
  }
  return [...output.matchAll(/^(\d+)\|(.*?)\|(.*?)\|(.*?)\|(.*)$/gm)].map((
    [, id, index, state, reason, command],
  ) => ({ id, index: /^\d+$/.test(index) ? Number(index) : null, state, reason, script: basename(command) }));
}

/** The most tasks that one array may have. Where a site keeps its configuration to itself, Slurm's default. */
export async function largestArray(queue: Queue): Promise<number> {
  const { output } = await call("scontrol", [...clusterOption(queue), "show", "config"])
    .catch(() => ({ output: "" }));
  const largest = Math.min(
    Number(/^MaxArraySize\s*= (\d+)/m.exec(output)?.[1] ?? DEFAULT_MAX_ARRAY_SIZE),
    Number(/\bmax_array_tasks=(\d+)/i.exec(output)?.[1] ?? Infinity),
  );
  if (largest > 0) return largest;
  throw new InputError(
    "Cannot submit to Slurm: this cluster allows no job arrays. " +
      "Drop --executor slurm, and run the command inside a job of your own",
  );
}

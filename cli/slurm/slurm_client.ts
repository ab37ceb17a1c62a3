// The one place that runs Slurm's commands. Arguments never pass through a shell.
import { InputError, RunError } from "../../runtime/support/errors.ts";

export interface QueuedTask {
  /** The array's id, or a plain job's own. */
  id: string;
  /** Null for a plain job. */
  index: number | null;
  /** For example `RUNNING` or `PENDING`. */
  state: string;
  /** Why it waits. */
  reason: string;
}

async function call(command: string, args: string[]): Promise<{ output: string; complaint?: string }> {
  try {
    const { success, stdout, stderr } = await new Deno.Command(command, { args, stdin: "null" }).output();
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
export async function submit(script: string, options: string[]): Promise<string> {
  const { output, complaint } = await call("sbatch", ["--parsable", ...options, script]);
  // Sites print notices of their own around the id.
  const id = /^(\d+)(;.*)?$/m.exec(output)?.[1];
  if (id && complaint === undefined) return id;
  throw new InputError(`Cannot submit to Slurm: ${complaint ?? output}. Check the Slurm options`);
}

/** This user's unfinished jobs of that name, with an entry for each task of an array. */
export async function queuedTasks(name: string, sbatchOptions: string[]): Promise<QueuedTask[]> {
  const { output, complaint } = await call("squeue", [
    ...sbatchOptions.filter((option) => /^(-M|--clusters?=)/.test(option)),
    ...["--me", "--all", "--noheader", "--array", `--name=${name}`, "--format=%F|%K|%T|%r"],
  ]);
  if (complaint !== undefined) {
    throw new RunError(`Cannot read Slurm's queue: ${complaint}. Run the same command again once it answers`);
  }
  return [...output.matchAll(/^(\d+)\|(.*?)\|(.*?)\|(.*)$/gm)].map(([, id, index, state, reason]) => (
    { id, index: /^\d+$/.test(index) ? Number(index) : null, state, reason }
  ));
}

import { InputError } from "../../runtime/support/errors.ts";
import { choice, type FlagValues, integer, repeated, text, withDefault } from "../flags/flag_types.ts";

export const SLURM_FLAGS = {
  executor: withDefault(choice(["local", "slurm"], "where the jobs run"), "local"),
  partition: text("NAME", "Slurm: the partition"),
  gpus: text("[TYPE:]N", "Slurm: GPUs for each job"),
  time: text("LIMIT", "Slurm: the time limit of each job, such as 90 or 2:00:00"),
  throttle: integer("Slurm: the most jobs that run at once (default: as many as Slurm starts)"),
  sbatch: repeated(text("OPTION", "Slurm: any other sbatch option, written like --sbatch=--mem=8G")),
};

/** Arguments for `sbatch`. */
export interface SlurmOptions {
  /** For the arrays and for the merge job. */
  shared: string[];
  /** For the arrays alone. */
  array: string[];
  /** The most tasks that may run at once. */
  throttle?: number;
}

/** Options by which jobs are numbered, found again and followed. */
const RESERVED = ["--array", "--job-name", "--wrap", "--wait", "--test-only"];

/** `sbatch` also takes the start of a long option, and a short one after others that have no value, as in `-vW`. */
function isReserved(option: string): boolean {
  const [name] = option.split("=");
  return /^-[HOQsv]*[aJW]/.test(option) || RESERVED.some((reserved) => reserved.startsWith(name));
}

/** Undefined for a local run. */
export function slurmOptions(flags: FlagValues<typeof SLURM_FLAGS>): SlurmOptions | undefined {
  const option = (name: "partition" | "time" | "gpus"): string[] =>
    flags[name] === undefined ? [] : [`--${name}=${flags[name]}`];
  if (flags.executor === "local") {
    const stray = (["partition", "gpus", "time", "throttle", "sbatch"] as const)
      .find((name) => name === "sbatch" ? flags.sbatch.length : flags[name]);
    if (stray) throw new InputError(`Cannot use --${stray} in a local run. Add --executor slurm`);
    return undefined;
  }
  for (const given of flags.sbatch) {
    const refuse = (rest: string) =>
      new InputError(`Cannot pass ${JSON.stringify(given)} to sbatch: ${rest}`);
    if (!/^(--[a-z][a-z-]*(=|$)|-[a-zA-Z](\S|$))/.test(given)) {
      throw refuse("it is not one option. Join each to its value, as in --sbatch=--mem=8G");
    }
    if (isReserved(given)) {
      const throttle = given.includes("%") ? ", and use --throttle N" : "";
      throw refuse(`fairstep numbers, names and follows the jobs itself. Leave it out${throttle}`);
    }
  }
  return {
    shared: [...option("partition"), ...option("time"), ...flags.sbatch],
    array: option("gpus"),
    ...flags.throttle && { throttle: flags.throttle },
  };
}

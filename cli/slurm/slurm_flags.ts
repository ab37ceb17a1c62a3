import { InputError } from "../../runtime/support/errors.ts";
import { choice, type FlagValues, repeated, text, withDefault } from "../flags/flag_types.ts";

export const SLURM_FLAGS = {
  executor: withDefault(choice(["local", "slurm"], "where the jobs run"), "local"),
  partition: text("NAME", "Slurm: the partition"),
  gpus: text("[TYPE:]N", "Slurm: GPUs for each job"),
  time: text("LIMIT", "Slurm: the time limit of each job, such as 90 or 2:00:00"),
  sbatch: repeated(text("OPTION", "Slurm: any other sbatch option, written like --sbatch=--mem=8G")),
};

/** Arguments for `sbatch`. */
export interface SlurmOptions {
  /** For the array and for the merge job. */
  shared: string[];
  /** For the array alone. */
  array: string[];
}

/** Options by which jobs are numbered, found again and followed. */
const RESERVED = /^(-[aJW]|--(array|job-name|wrap|wait|test-only)(=|$))/;

/** Undefined for a local run. */
export function slurmOptions(flags: FlagValues<typeof SLURM_FLAGS>): SlurmOptions | undefined {
  const option = (name: "partition" | "time" | "gpus"): string[] =>
    flags[name] === undefined ? [] : [`--${name}=${flags[name]}`];
  if (flags.executor === "local") {
    const stray = (["partition", "gpus", "time", "sbatch"] as const).find((name) => flags[name]?.length);
    if (stray) throw new InputError(`Cannot use --${stray} in a local run. Add --executor slurm`);
    return undefined;
  }
  for (const given of flags.sbatch) {
    const refuse = (rest: string) =>
      new InputError(`Cannot pass ${JSON.stringify(given)} to sbatch: ${rest}`);
    if (!/^(--[a-z][a-z-]*(=|$)|-[a-zA-Z](\S|$))/.test(given)) {
      throw refuse("it is not one option. Join each to its value, as in --sbatch=--mem=8G");
    }
    if (RESERVED.test(given)) {
      throw refuse("fairstep numbers, names and follows the jobs itself. Leave it out");
    }
  }
  return { shared: [...option("partition"), ...option("time"), ...flags.sbatch], array: option("gpus") };
}

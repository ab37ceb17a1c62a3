// A file of predictions and its truth, as `score` and `nightly` take them.
import { basename } from "node:path";
import { cpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { afterInputFrames } from "../../suites/accuracy/trajectories.ts";
import { judgeTrajectories, type Trajectories } from "../../suites/cost/judge_trajectories.ts";
import { checkData } from "../../suites/data_checks/data_warnings.ts";
import type { Results } from "../../suites/results/results.ts";
import type { System } from "../../systems/system.ts";
import { TRAJECTORY_FLAGS } from "../flags/data_flags.ts";
import { type FlagValues, positive, text } from "../flags/flag_types.ts";
import { VALID_CORRELATION_FLAG } from "../flags/score_flags.ts";
import { ENGINE_FLAGS, SYSTEM_FLAGS } from "../flags/shared_flags.ts";
import { warn, withStages } from "../outputs/progress.ts";
import { openPair, PAIR_FLAGS } from "./open_pair.ts";

export const FILE_FLAGS = {
  ...PAIR_FLAGS,
  name: text("TEXT", "what the report calls the model (default: the prediction's file name)"),
  seconds: positive("your measured time for all the scored steps of one case, run alone", { max: 1e9 }),
  "training-seconds": positive("with --seconds, what training took, for the break-even count"),
  ...VALID_CORRELATION_FLAG,
  ...SYSTEM_FLAGS,
  ...TRAJECTORY_FLAGS,
  ...ENGINE_FLAGS,
};

export interface OpenedFiles {
  system: System;
  trajectories: Trajectories;
}

/** Prints what the checks on the files find. They stay open until `resources` is disposed of. */
export async function openFiles(
  typed: string,
  flags: FlagValues<typeof FILE_FLAGS>,
  resources: DisposableStack,
): Promise<OpenedFiles> {
  const { seconds, "training-seconds": trainingSeconds, "input-frames": inputFrames = 1, engine, threads } =
    flags;
  if (trainingSeconds && !seconds) {
    throw new InputError("Cannot use --training-seconds without --seconds: the verdict needs both. Add it");
  }
  const pair = await openPair(typed, flags, resources);
  const { system } = pair;
  const target = engine === "wasm" ? cpuTarget("wasm", threads) : undefined;
  const found = await checkData(system, pair, target, { shift: flags.shift, inputFrames });
  for (const { message } of found) warn(message);
  const trajectories: Trajectories = {
    ...afterInputFrames(pair, inputFrames),
    name: flags.name ?? basename(flags.prediction),
    inputFrames,
    reading: pair.reading,
    warnings: [...pair.warnings, ...found],
    seconds,
    trainingSeconds,
    engine,
    threads,
  };
  const validCorrelation = flags["valid-correlation"];
  return { system: validCorrelation ? { ...system, validCorrelation } : system, trajectories };
}

/** Scores opened files, and judges them if they come with a time. It prints the warnings that this adds. */
export async function judgeOpenedFiles({ system, trajectories }: OpenedFiles): Promise<Results> {
  const results = await withStages(({ progress }) =>
    judgeTrajectories(system, { ...trajectories, progress })
  );
  const warnings = results.jobs.flatMap((job) => job.status === "done" && job.warnings || []);
  for (const warning of warnings) if (!trajectories.warnings?.includes(warning)) warn(warning.message);
  return results;
}

export async function judgeFiles(typed: string, flags: FlagValues<typeof FILE_FLAGS>): Promise<Results> {
  using resources = new DisposableStack();
  return await judgeOpenedFiles(await openFiles(typed, flags, resources));
}

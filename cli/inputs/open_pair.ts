import { type DataFile, openTrajectories } from "../../runtime/formats/data_file.ts";
import { InputError } from "../../runtime/support/errors.ts";
import type { Pair } from "../../suites/data_checks/data_warnings.ts";
import { loadSystem } from "../../systems/catalogue.ts";
import type { System } from "../../systems/system.ts";
import { readOptions, type TRAJECTORY_FLAGS } from "../flags/data_flags.ts";
import { type FlagValues, integer, path, required } from "../flags/flag_types.ts";
import { overridesOf, type SYSTEM_FLAGS, systemSource } from "../flags/shared_flags.ts";
import { findConflict, noteReading, statedParameters } from "./stated_parameters.ts";

export const PAIR_FLAGS = {
  truth: required(path("FILE", "the true trajectories, as [case, time, field, (y,) x] with frame 0")),
  prediction: required(path("FILE", "the predicted ones, in the same shape")),
  steps: integer("score only this many frames"),
  "input-frames": integer("the first N frames were given to the model, and are not scored (default: 1)"),
  shift: integer("the prediction's frame k is the truth's frame k + N: 1 if it lacks frame 0", {
    min: -1000,
    max: 1000,
  }),
};

type Given = FlagValues<typeof PAIR_FLAGS & typeof SYSTEM_FLAGS & typeof TRAJECTORY_FLAGS>;

export interface OpenedPair extends Pair {
  /** The first case's. All cases share its grid and its fields. */
  system: System;
  /** The cases in order, in runs that share a length, a Δt and a viscosity. Most files have one run. */
  groups: { system: System; cases: number }[];
}

/** The files stay open until `resources` is disposed of. */
export async function openPair(
  typed: string,
  flags: Given,
  resources: DisposableStack,
): Promise<OpenedPair> {
  const source = systemSource(typed);
  const overrides = overridesOf(flags);
  const named = await loadSystem(source, overrides);
  const truth = resources.use(await openTrajectories(flags.truth, named, readOptions(flags, "truth")));
  noteReading(truth, named);
  const system = await loadSystem(source, statedParameters(flags.truth, truth, 0, named, overrides));
  const { shift = 0 } = flags;
  const hints = { ...system, cases: truth.cases, frames: truth.frames - shift };
  const prediction = resources.use(
    await openTrajectories(flags.prediction, hints, readOptions(flags, "prediction")),
  );
  noteReading(prediction, system);

  const steps = flags.steps ? flags.steps + (flags["input-frames"] ?? 1) - 1 : truth.frames - 1;
  const fault = parameterFault(truth, prediction, system, flags) ??
    shapeFault(truth, prediction, steps, flags);
  if (fault) {
    throw new InputError(
      `Cannot score ${JSON.stringify(flags.prediction)} against ${JSON.stringify(flags.truth)}: ${fault}`,
    );
  }
  return {
    system,
    groups: [{ system, cases: truth.cases }],
    cases: truth.cases,
    steps,
    async read(caseIndex, firstFrame, frames) {
      const values = await truth.read(caseIndex, firstFrame, frames);
      for (let i = 0; i < values.length; i++) {
        if (Number.isFinite(values[i])) continue;
        const frame = firstFrame + Math.floor(i / (values.length / frames));
        throw new InputError(
          `Cannot score against ${JSON.stringify(flags.truth)}: ` +
            `case ${caseIndex} has ${values[i]} in frame ${frame}. ` +
            "Check that it is the truth, and leave that part out with --case or --steps",
        );
      }
      // The frames that the model was given are read one at a time, and never scored.
      if (firstFrame < Math.max(shift, 1)) return { truth: values, prediction: values };
      return { truth: values, prediction: await prediction.read(caseIndex, firstFrame - shift, frames) };
    },
  };
}

function parameterFault(
  truth: DataFile,
  prediction: DataFile,
  system: System,
  flags: Given,
): string | undefined {
  const [within, between] = [truth, prediction].map((file) =>
    findConflict(file, system, overridesOf(flags), ["length", "dt", "nu"])
  );
  if (within) {
    return `the truth's ${within.name} varies by case. Score one at a time with --case N, or set one with --${within.name}`;
  }
  return between &&
    `it states ${between.name} ${between.stated}, and the truth's is ${between.ours}. If one of them is right ` +
      `for both, say which with --${between.name}`;
}

function shapeFault(truth: DataFile, prediction: DataFile, steps: number, flags: Given): string | undefined {
  const { shift = 0, "input-frames": inputFrames = 1 } = flags;
  const common = Math.min(truth.frames, prediction.frames + shift) - 1;
  if (prediction.points !== truth.points) {
    return `it has ${prediction.points} points, and the truth ${truth.points}. Put both on one grid`;
  }
  if (prediction.cases !== truth.cases) {
    return `it has ${prediction.cases} cases, and the truth ${truth.cases}. Choose the same ones with --truth-case ` +
      "or --prediction-case";
  }
  const sizes = `it has ${prediction.frames} frames, and the truth ${truth.frames}`;
  const scorable = common + 1 - inputFrames;
  const missing = truth.frames - prediction.frames;
  if (shift > inputFrames) {
    return `--shift ${shift} leaves frames before ${shift} without a prediction. Add --input-frames ${shift}`;
  }
  if (!flags.steps && !shift && missing === inputFrames) {
    const lacks = missing === 1 ? "frame 0" : "the input frames";
    return `${sizes}. Add --shift ${missing} if it lacks ${lacks}` +
      (scorable > 0 ? `, or --steps ${scorable} if it ends early` : "");
  }
  if (scorable < 1) {
    return inputFrames === 1
      ? `${sizes}. Frame 0 is never scored, so give trajectories of at least 2 frames`
      : `${sizes}. That leaves none to score, so lower --input-frames`;
  }
  if (flags.steps ? steps > common : missing !== shift) {
    const lacksInputs = !flags.steps && !shift && missing > 1
      ? `. If it lacks ${missing} frames that the model was given, add --input-frames ${missing} --shift ${missing}`
      : "";
    return `${sizes}. Score the frames that they share with --steps ${scorable}${lacksInputs}`;
  }
}

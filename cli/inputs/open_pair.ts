import {
  type DataFile,
  openTrajectories,
  type Reading,
  type ReadingTest,
} from "../../runtime/formats/data_file.ts";
import type { FloatArray } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import type { Pair } from "../../suites/data_checks/data_warnings.ts";
import { distance, norm, type TrajectoryData } from "../../suites/data_checks/trajectory_data.ts";
import type { Warning } from "../../suites/results/results.ts";
import { loadSystem } from "../../systems/catalogue.ts";
import type { System } from "../../systems/system.ts";
import { readOptions, type TRAJECTORY_FLAGS } from "../flags/data_flags.ts";
import { type FlagValues, integer, path, required } from "../flags/flag_types.ts";
import { overridesOf, type SYSTEM_FLAGS, systemSource } from "../flags/shared_flags.ts";
import { note } from "../outputs/progress.ts";
import { chooseCoarsening, type Coarsening, pointValues } from "../../suites/data_checks/coarser_grid.ts";
import {
  checkPointsFlag,
  equationTest,
  reportReading,
  reportUnknownSide,
  sourcesIn,
  trajectoryData,
} from "./file_checks.ts";
import {
  type CaseGroup,
  caseGroups,
  findConflict,
  systemOfCase,
  type SystemRequest,
} from "./used_parameters.ts";
import { axesPart, flagName, gridText, usedLine } from "./used_line.ts";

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

/** A prediction's first frames are this near the truth's, or it is not of that truth. */
const NEAR = 0.3;

type Given = FlagValues<typeof PAIR_FLAGS & typeof SYSTEM_FLAGS & typeof TRAJECTORY_FLAGS>;

export interface OpenedPair extends Pair {
  /** The first case's. All cases share its grid and its fields. */
  system: System;
  /** The cases in order. Most files have one group. */
  groups: CaseGroup[];
  /** The truth on its own grid, where that is finer than the prediction's. */
  finerTruth?: TrajectoryData;
  /** How the files were read, as printed. */
  reading: string;
  /** Reasons to doubt that reading, which have been printed too. */
  warnings: Warning[];
}

/** Opens `--truth` and `--prediction`, and says how they were read. They stay open as long as `resources`. */
export async function openPair(typed: string, flags: Given, resources: DisposableStack): Promise<OpenedPair> {
  const source = systemSource(typed);
  const overrides = overridesOf(flags);
  const request = { source, overrides, system: await loadSystem(source, overrides) };
  const { shift = 0, "input-frames": inputFrames = 1 } = flags;
  const truth = resources.use(
    await openTrajectories(flags.truth, request.system, readOptions(flags, "truth"), equationTest(request)),
  );
  const warnings = [...reportReading(truth, request), ...reportUnknownSide(truth, request)];
  const likeTruth = {
    ...request.system,
    points: truth.points,
    pointsY: truth.grid.at(-2),
    cases: truth.cases,
    frames: truth.frames - shift,
    xFirst: truth.axes.indexOf("x") < truth.axes.indexOf("y"),
  };
  const test = truthTest(truth, shift);
  const stored = resources.use(
    await openTrajectories(flags.prediction, likeTruth, readOptions(flags, "prediction"), test),
  );
  warnings.push(...reportReading(stored, request));
  const prediction = await inTruthsSign(stored, truth, shift);

  const refuse = (fault: string | undefined) => {
    if (!fault) return;
    throw new InputError(
      `Cannot score ${JSON.stringify(flags.prediction)} against ${JSON.stringify(flags.truth)}: ${fault}`,
    );
  };
  const steps = flags.steps ? flags.steps + inputFrames - 1 : truth.frames - 1;
  refuse(shapeFault(truth, prediction, steps, flags));
  checkPointsFlag(request, prediction);
  const groups = await caseGroups(truth, request, prediction.grid);
  refuse(parameterFault(prediction, request, groups));

  const coarsening = await coarseningOf(truth, prediction, shift);
  const line = usedLine(groups.map(({ system }) => system), overrides, sourcesIn(truth, request), [
    axesPart(truth, "the truth's axes"),
    axesPart(prediction, "the prediction's axes"),
  ]);
  const resampled = coarsening &&
    `The truth is resampled from ${gridText(truth.grid)} points to the prediction's ` +
      `${gridText(prediction.grid)}, by ${coarsening.method}`;
  note(line);
  if (resampled) note(resampled);
  return {
    system: groups[0].system,
    groups,
    cases: truth.cases,
    steps,
    reading: resampled ? `${line}. ${resampled}` : line,
    warnings,
    finerTruth: coarsening && { ...trajectoryData(truth, await caseGroups(truth, request)), steps },
    systemOf: groups.length > 1 ? systemOfCase(groups) : undefined,
    predictionStart: shift ? undefined : (caseIndex) => prediction.read(caseIndex, 0, 1),
    async read(caseIndex, firstFrame, frames) {
      const fine = await finiteFrames(truth, caseIndex, firstFrame, frames);
      const values = coarsening ? coarsening.apply(fine) : fine;
      // The frames that the model was given are read one at a time, and never scored.
      if (firstFrame < Math.max(shift, 1)) return { truth: values, prediction: values };
      return { truth: values, prediction: await prediction.read(caseIndex, firstFrame - shift, frames) };
    },
  };
}

async function finiteFrames(
  truth: DataFile,
  caseIndex: number,
  firstFrame: number,
  frames: number,
): Promise<FloatArray> {
  const values = await truth.read(caseIndex, firstFrame, frames);
  for (let i = 0; i < values.length; i++) {
    if (Number.isFinite(values[i])) continue;
    const frame = firstFrame + Math.floor(i / (values.length / frames));
    const found = `${values[i]} in frame ${frame}${
      Number.isNaN(values[i]) ? " (a fill value counts as one)" : ""
    }`;
    throw new InputError(
      `Cannot score against ${JSON.stringify(truth.path)}: case ${caseIndex} has ${found}. ` +
        "Check that it is the truth, and leave that part out with --case or --steps",
    );
  }
  return values;
}

function isFiner(grid: number[], other: number[]): boolean {
  return grid.some((points, axis) => points > other[axis]);
}

/** How far a prediction's first frames are from the truth's, as a share of their size. */
async function errorAtStart(prediction: Reading, truth: Reading, shift: number): Promise<number> {
  const first = Math.max(shift, 0);
  if (prediction.cases !== truth.cases || isFiner(prediction.grid, truth.grid)) return Infinity;
  if (Math.min(truth.frames, prediction.frames + shift) < first + 2) return Infinity;
  const onItsGrid = pointValues({ from: truth.grid, to: prediction.grid });
  let worst = 0;
  for (const [caseIndex, frame] of [[0, first], [0, first + 1], [truth.cases - 1, first]]) {
    const expected = onItsGrid.apply(await truth.read(caseIndex, frame, 1));
    const found = await prediction.read(caseIndex, frame - shift, 1);
    worst = Math.max(worst, distance(found, expected) / norm(expected));
  }
  return Number.isNaN(worst) ? Infinity : worst;
}

function negated<File extends Reading>(file: File): File {
  return { ...file, read: async (...place) => (await file.read(...place)).map((value) => -value) };
}

/** Where the truth's sign has been changed, a model that learnt from such files needs the same change. */
async function inTruthsSign(prediction: DataFile, truth: Reading, shift: number): Promise<DataFile> {
  if (!truth.isNegated || await errorAtStart(negated(prediction), truth, shift) > NEAR) return prediction;
  note("The prediction has the sign of the truth's file, and its sign is changed too");
  return negated(prediction);
}

/** Picks the reading of a prediction whose first frames are near the truth's, if only one is. */
function truthTest(truth: Reading, shift: number): ReadingTest {
  const errorOf = async (reading: Reading) =>
    Math.min(
      await errorAtStart(reading, truth, shift),
      truth.isNegated ? await errorAtStart(negated(reading), truth, shift) : Infinity,
    );
  return {
    source: "the truth's frames",
    async best(readings) {
      const errors: number[] = [];
      for (const reading of readings) errors.push(await errorOf(reading));
      const least = Math.min(...errors);
      const near = readings.filter((_, i) => errors[i] <= 3 * least);
      return least <= NEAR && near.length === 1 ? near[0] : undefined;
    },
  };
}

async function coarseningOf(
  truth: Reading,
  prediction: Reading,
  shift: number,
): Promise<Coarsening | undefined> {
  if (!isFiner(truth.grid, prediction.grid)) return undefined;
  const frame = Math.max(shift, 0);
  return chooseCoarsening(
    { from: truth.grid, to: prediction.grid },
    await truth.read(0, frame, 1),
    await prediction.read(0, frame - shift, 1),
  );
}

function parameterFault(
  prediction: Reading,
  request: SystemRequest,
  groups: CaseGroup[],
): string | undefined {
  const conflict = findConflict(prediction, request, systemOfCase(groups));
  return conflict &&
    `it states ${conflict.name} ${conflict.stated}, and the truth's is ${conflict.ours}. If one of them is right ` +
      `for both, say which with ${flagName(conflict.name)}`;
}

function shapeFault(truth: DataFile, prediction: DataFile, steps: number, flags: Given): string | undefined {
  const { shift = 0, "input-frames": inputFrames = 1 } = flags;
  const common = Math.min(truth.frames, prediction.frames + shift) - 1;
  const grids = `it has ${gridText(prediction.grid)} points, and the truth ${gridText(truth.grid)}`;
  if (isFiner(prediction.grid, truth.grid)) {
    return `${grids}. Give a truth on the same grid, or on a finer one`;
  }
  if (prediction.points === truth.points - 1) {
    return `${grids}. If the truth's last point is its first again, add --truth-end-point repeated`;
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

import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import type { FloatArray } from "../../runtime/support/arrays.ts";
import type { System } from "../../systems/system.ts";
import type { Warning } from "../results/results.ts";
import { countCopiedFrames } from "./copied_frames.ts";
import { checkEquation } from "./equation_check.ts";
import { findFrameShift } from "./frame_shift.ts";
import { checkFirstPrediction, checkFrameZero } from "./start_mismatch.ts";
import { distance, type FrameReader, norm, type TrajectoryData } from "./trajectory_data.ts";

/** A truth and a prediction, lined up frame by frame. Frame 0 is the truth's initial state, on both sides. */
export interface Pair {
  cases: number;
  steps: number;
  read(
    caseIndex: number,
    firstFrame: number,
    frames: number,
  ): Promise<Record<"truth" | "prediction", FloatArray>>;
  /** The prediction's own frame 0, if it has one. */
  predictionStart?(caseIndex: number): Promise<FloatArray>;
  /** Given where the length, Δt or viscosity differ between cases. */
  systemOf?(caseIndex: number): System;
  /** The truth on its own grid, if it was resampled to the prediction's. */
  finerTruth?: TrajectoryData;
}

export interface Alignment {
  /** The `--shift` that has been applied. */
  shift?: number;
  /** The leading frames, frame 0 included, that the user says were given to the model. */
  inputFrames?: number;
}

/** The truth of a pair, on its own. */
export function truthOfPair(system: System, pair: Pair): TrajectoryData {
  return {
    cases: pair.cases,
    steps: pair.steps,
    systemOf: (caseIndex) => pair.systemOf?.(caseIndex) ?? system,
    read: async (caseIndex, frame) => (await pair.read(caseIndex, frame, 1)).truth,
  };
}

/** Signs that a user's files are not what they were said to be. Without a target, each check picks its own. */
export async function checkData(
  system: System,
  pair: Pair,
  target?: CpuTarget,
  alignment: Alignment = {},
): Promise<Warning[]> {
  const truth = truthOfPair(system, pair);
  return [
    ...await checkEquation(pair.finerTruth ?? truth, { subject: "the truth", target }),
    ...await checkPrediction(truth, pair, alignment),
  ];
}

async function checkPrediction(
  truth: TrajectoryData,
  pair: Pair,
  { shift = 0, inputFrames = 1 }: Alignment,
): Promise<Warning[]> {
  const prediction: FrameReader = async (caseIndex, frame) =>
    (await pair.read(caseIndex, frame, 1)).prediction;
  const start = await truth.read(0, 0);
  const startError = distance(await pair.predictionStart?.(0) ?? start, start) / norm(start) || 0;
  const copied = await countCopiedFrames(truth, prediction, startError);
  const firstPredicted = Math.min(Math.max(copied, inputFrames), truth.steps);
  const found = await findFrameShift(truth, prediction, firstPredicted);
  // A shift also makes frame 0 differ, and is the better explanation.
  const misplaced = found ? shiftWarning(found, shift, truth.steps) : (pair.predictionStart &&
    await checkFrameZero(truth, (caseIndex) => pair.predictionStart!(caseIndex))) ??
    await checkFirstPrediction(truth, prediction, firstPredicted);
  return [copied > inputFrames ? copiedWarning(copied) : undefined, misplaced].filter((each) =>
    each !== undefined
  );
}

function copiedWarning(copied: number): Warning {
  return {
    kind: "copied-input-frames",
    message:
      `the prediction's frames 0 to ${copied - 1} are copies of the truth, and scoring them flatters ` +
      `the model. If they were its input, use --input-frames ${copied}`,
  };
}

function shiftWarning(found: number, applied: number, steps: number): Warning {
  const shift = applied + found;
  return {
    kind: "frame-shift",
    message: "the prediction seems shifted by one frame: each of its first frames fits the truth's " +
      `${found > 0 ? "next" : "previous"} frame far better than its own. ` +
      (shift <= 1 ? `If so, use --shift ${shift} --steps ${steps - 1}` : "Check where it starts"),
  };
}

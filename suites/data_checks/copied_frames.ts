import { range } from "../../runtime/support/arrays.ts";
import { distance, type FrameReader, norm, type TrajectoryData } from "./trajectory_data.ts";

const CASES = 4;
/** The relative error of a copy that went through float32, and was perhaps normalised and restored. */
const FLOAT32_ROUNDING = 5e-7;
/** The same through float16 or bfloat16. */
const COARSEST_ROUNDING = 4e-3;
/** A model's error grows from frame to frame, but not by this much at once. */
const JUMP = 10;

/**
 * How many leading frames of a prediction, frame 0 included, are copies of the truth: they match it to rounding,
 * and then the error jumps. `startError` is frame 0's relative error, which shows how coarse that rounding is.
 */
export async function countCopiedFrames(
  truth: TrajectoryData,
  prediction: FrameReader,
  startError: number,
): Promise<number> {
  const rounding = Math.max(FLOAT32_ROUNDING, startError < COARSEST_ROUNDING ? 2 * startError : 0);
  const counts: number[] = [];
  for (const caseIndex of range(Math.min(truth.cases, CASES))) {
    let largestSoFar = 0;
    for (let frame = 1; frame <= truth.steps; frame++) {
      const expected = await truth.read(caseIndex, frame);
      const error = distance(await prediction(caseIndex, frame), expected) / (norm(expected) || 1);
      if (error <= rounding) {
        largestSoFar = Math.max(largestSoFar, error);
        continue;
      }
      // A model that fails outright says nothing about its earlier frames.
      if (Number.isFinite(error)) counts.push(error > JUMP * largestSoFar ? frame : 1);
      break;
    }
  }
  return counts.length ? Math.min(...counts) : 1;
}

import { range, sum } from "../../runtime/support/arrays.ts";
import { distance, type FrameReader, type TrajectoryData } from "./trajectory_data.ts";

const CASES = 4;
const FRAMES = 4;
/** "Nothing changes" fits the frame before with about half of its squared error, and is no shift. */
const CLEARLY_BETTER = 0.25;

/**
 * 1 or −1 if a prediction's frame k fits the truth's frame k + 1 or k − 1 far better than frame k, and else 0.
 * It looks at the frames from `firstPredicted` on, before a model's own error hides one step's change.
 */
export async function findFrameShift(
  truth: TrajectoryData,
  prediction: FrameReader,
  firstPredicted: number,
): Promise<-1 | 0 | 1> {
  const end = Math.min(truth.steps, firstPredicted + FRAMES);
  const errors: number[][] = [];
  for (const caseIndex of range(Math.min(truth.cases, CASES))) {
    for (let frame = firstPredicted; frame < end; frame++) {
      const predicted = await prediction(caseIndex, frame);
      const row = [];
      for (const shift of [-1, 0, 1]) {
        row.push(distance(predicted, await truth.read(caseIndex, frame + shift)) ** 2);
      }
      if (row.every(Number.isFinite)) errors.push(row);
    }
  }
  // A single frame of "nothing changes" is the frame before it exactly.
  if (end - firstPredicted < 2 && errors.every(([behind]) => behind === 0)) return 0;
  const [behind, level, ahead] = range(3).map((column) => sum(errors.map((row) => row[column])));
  if (!(Math.min(behind, ahead) < CLEARLY_BETTER * level)) return 0;
  return ahead < behind ? 1 : -1;
}

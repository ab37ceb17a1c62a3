import { type FloatArray, range, sum } from "../../runtime/support/arrays.ts";

/** One frame of one case. */
export type FrameReader = (caseIndex: number, frame: number) => Promise<FloatArray>;

const CASES = 4;
const FRAMES = 4;
/** "Nothing changes" fits the frame before with about half of its squared error, and is no shift. */
const CLEARLY_BETTER = 0.25;

function squaredDistance(a: FloatArray, b: FloatArray): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += (a[i] - b[i]) ** 2;
  return total;
}

/**
 * 1 or −1 if a prediction's frame k fits the truth's frame k + 1 or k − 1 far better than frame k, and else 0.
 * It looks at the first frames, before a model's own error hides one step's change.
 */
export async function findFrameShift(
  truth: FrameReader,
  prediction: FrameReader,
  { cases, steps }: { cases: number; steps: number },
): Promise<-1 | 0 | 1> {
  const errors: number[][] = [];
  for (const caseIndex of range(Math.min(cases, CASES))) {
    for (let frame = 1; frame <= Math.min(steps - 1, FRAMES); frame++) {
      const predicted = await prediction(caseIndex, frame);
      const row = [];
      for (const shift of [-1, 0, 1]) {
        row.push(squaredDistance(predicted, await truth(caseIndex, frame + shift)));
      }
      if (row.every(Number.isFinite)) errors.push(row);
    }
  }
  const [behind, level, ahead] = range(3).map((column) => sum(errors.map((row) => row[column])));
  if (!(Math.min(behind, ahead) < CLEARLY_BETTER * level)) return 0;
  return ahead < behind ? 1 : -1;
}

// APEBench's 1D Burgers task, and its score.
import { type FloatArray, range, sum } from "../../../runtime/support/arrays.ts";
import { systemOf } from "../../../systems/definition.ts";

export const APEBENCH_NETWORKS = ["resnet", "unet", "fno"] as const;
export const TEST_STEPS = 100;

/** Only its grid and its terms are used: every state comes from APEBench. */
export const BURGERS = systemOf({
  name: "apebench-burgers",
  parameters: { length: 160, points: 160, dt: 1, nu: 0.75 },
  equation: ({ nu }) => ({ u: [[-1.5, "u", "u_x"], [nu, "u_xx"]] }),
  amplitude: 1,
  trainSteps: 50,
  testSteps: TEST_STEPS,
});

/** `[case, frame, field, x]`, with frame 0. */
export interface Trajectories {
  shape: number[];
  data: FloatArray;
}

export function framesOf(
  { shape: [, frames, , points], data }: Trajectories,
  caseIndex: number,
  first: number,
  count = 1,
): FloatArray {
  const start = (caseIndex * frames + first) * points;
  return data.subarray(start, start + count * points);
}

export function geometricMean(values: ArrayLike<number>): number {
  return Math.exp(sum(Array.from(values, Math.log)) / values.length);
}

/** The geometric mean over steps of the mean over cases of ‖prediction − truth‖ / ‖truth‖. `prediction` lacks frame 0. */
export function nrmseOf(prediction: FloatArray, truth: Trajectories): number {
  const [cases, frames, , points] = truth.shape;
  const steps = frames - 1;
  const relativeError = (caseIndex: number, step: number): number => {
    const right = Array.from(framesOf(truth, caseIndex, step + 1));
    const start = (caseIndex * steps + step) * points;
    return Math.hypot(...right.map((value, x) => prediction[start + x] - value)) / Math.hypot(...right);
  };
  const score = geometricMean(
    range(steps).map((step) => sum(range(cases).map((c) => relativeError(c, step))) / cases),
  );
  // A network that has diverged ranks worst.
  return Number.isNaN(score) ? Infinity : score;
}

import type { Tensor } from "../runtime/formats/stored_array.ts";
import { InputError } from "../runtime/support/errors.ts";
import { Check, POSITIVE, whole } from "../runtime/support/rules.ts";
import { Scorer } from "../suites/accuracy/scorer.ts";
import type { Scores } from "../suites/results/results.ts";
import { stateSize, type System } from "../systems/system.ts";
import { checkCount, checkFinite, checkOptions, checkShape } from "./checks.ts";

export interface ScoreOptions {
  /** The first frames were given to the model, and are not scored. The default is 1. */
  inputFrames?: number;
  /** Valid time ends when the correlation falls below this. The default is the system's, or 0.8. */
  validCorrelation?: number;
}

const CORRELATION = new Check(
  "a number between 0 and 1",
  (level) => POSITIVE.holds(level) && Number(level) < 1,
);

/**
 * Every score of a prediction. Frame 0 is never scored, and a number that is not finite is null.
 *
 * @example An error of 0.5 everywhere
 * ```ts
 * import assert from "node:assert/strict";
 * import { loadSystem, score } from "@fairstep/fairstep";
 *
 * const shape = [1, 3, 1, 96], data = Float64Array.from({ length: 3 * 96 }, (_, i) => i % 4);
 * const scores = score(await loadSystem("ks"), { shape, data }, { shape, data: data.map((u) => u + 0.5) });
 * assert.equal(scores.mse.mean, 0.25);
 * ```
 */
export function score(system: System, truth: Tensor, prediction: Tensor, options: ScoreOptions = {}): Scores {
  checkOptions(options, { inputFrames: whole(1, 1e9), validCorrelation: CORRELATION });
  const { inputFrames = 1, validCorrelation = system.validCorrelation } = options;
  checkShape("truth", truth, ["case", "time"], system);
  checkFinite("truth", truth);
  const [cases, frames] = truth.shape;
  const size = stateSize(system);
  checkShape("prediction", prediction, ["case", "time"], system);
  if (prediction.shape.join() !== truth.shape.join()) {
    throw new InputError(`Cannot score [${prediction.shape}] against [${truth.shape}]. Give both one shape`);
  }
  const steps = frames - inputFrames;
  checkCount(`frames after frame ${inputFrames - 1}`, steps);
  const scorer = new Scorer({ ...system, validCorrelation }, { steps });
  for (let i = 0; i < cases; i++) {
    const scored = ({ data }: Tensor) =>
      data.subarray((i * frames + inputFrames) * size, (i + 1) * frames * size);
    scorer.add(i, scored(prediction), scored(truth));
  }
  return scorer.finish();
}

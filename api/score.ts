import type { Tensor } from "../runtime/formats/stored_array.ts";
import { InputError } from "../runtime/support/errors.ts";
import { Scorer } from "../suites/accuracy/scorer.ts";
import type { Scores } from "../suites/results/results.ts";
import { stateSize, type System } from "../systems/system.ts";
import { checkCount, checkFinite, checkShape } from "./checks.ts";

/**
 * Every score of a prediction. Frame 0 is never scored, and a figure that is not finite is null.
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
export function score(system: System, truth: Tensor, prediction: Tensor): Scores {
  checkShape("truth", truth, ["case", "time"], system);
  checkFinite("truth", truth);
  const [cases, frames] = truth.shape;
  const size = stateSize(system);
  checkShape("prediction", prediction, ["case", "time"], system);
  if (prediction.shape.join() !== truth.shape.join()) {
    throw new InputError(`Cannot score [${prediction.shape}] against [${truth.shape}]. Give both one shape`);
  }
  checkCount("frames after frame 0", frames - 1);
  const scorer = new Scorer(system, { steps: frames - 1 });
  for (let i = 0; i < cases; i++) {
    const scored = ({ data }: Tensor) => data.subarray((i * frames + 1) * size, (i + 1) * frames * size);
    scorer.add(i, scored(prediction), scored(truth));
  }
  return scorer.finish();
}

import { type FloatArray, range, sum } from "../runtime/support/arrays.ts";
import { InputError } from "../runtime/support/errors.ts";
import { Random } from "../runtime/support/random.ts";
import type { Contender, RolloutSize } from "../systems/contender.ts";
import type { System } from "../systems/system.ts";
import type { Engine } from "./engines/engine.ts";
import { type Model, stepOf } from "./model.ts";
import { checkModelFits } from "./model_identity.ts";
import { drawWeights } from "./uncertainty/swag.ts";

/** The network with its trained weights. */
export function networkContender(system: System, model: Model, engine: Engine): Contender {
  checkModelFits(model, system);
  return { open: (size) => engine.openRollout(stepOf(model, system), [model.weights], size) };
}

/** Frames of a posterior's draws, valid until the next call. */
export interface Prediction {
  /** `[case, frame, field, (y,) x]`. */
  mean: Float32Array;
  /** √(the draws' variance + the mean of 1/β), before any fitted scale. */
  deviation: Float32Array;
  /** `[draw, case, frame, field, (y,) x]`. */
  draws: FloatArray;
}

export interface Ensemble {
  start(initial: FloatArray): Promise<void>;
  advance(frames: number): Promise<Prediction>;
  close(): void;
}

/** Numbers that are averaged at a time, so that their sums stay in the cache. */
const STRETCH = 1024;

/** Draws from the posterior, each rolled out on its own. */
export async function openEnsemble(
  system: System,
  model: Model,
  engine: Engine,
  { draws, seed }: { draws: number; seed: number },
  size: RolloutSize,
): Promise<Ensemble> {
  checkModelFits(model, system);
  const { weights, posterior } = model;
  if (!posterior) {
    throw new InputError(
      `Cannot draw from the ${model.system} model: it has no posterior. Leave out --samples, or use a model that has one`,
    );
  }
  const members = range(draws).map((draw) => drawWeights(weights, posterior, new Random(seed, "draw", draw)));
  const noise = sum(members.map(({ log_beta }) => Math.exp(-log_beta[0]))) / draws;
  const rollout = await engine.openRollout(stepOf(model, system), members, size);
  const sums = new Float64Array(STRETCH);
  const squares = new Float64Array(STRETCH);
  let mean = new Float32Array(0);
  let deviation = mean;
  return {
    start: (initial) => rollout.start(initial),
    async advance(frames) {
      const values = await rollout.advance(frames);
      const length = values.length / draws;
      if (mean.length !== length) [mean, deviation] = [new Float32Array(length), new Float32Array(length)];
      for (let first = 0; first < length; first += STRETCH) {
        const count = Math.min(STRETCH, length - first);
        sums.fill(0);
        squares.fill(0);
        // Gaps are taken from the first draw, and not from zero, so that a small variance is not lost to rounding.
        for (let other = first + length; other < values.length; other += length) {
          for (let i = 0; i < count; i++) {
            const gap = values[other + i] - values[first + i];
            sums[i] += gap;
            squares[i] += gap * gap;
          }
        }
        for (let i = 0; i < count; i++) {
          const gap = sums[i] / draws;
          mean[first + i] = values[first + i] + gap;
          deviation[first + i] = Math.sqrt(Math.max(0, squares[i] / draws - gap * gap) + noise);
        }
      }
      return { mean, deviation, draws: values };
    },
    close: () => rollout.close(),
  };
}

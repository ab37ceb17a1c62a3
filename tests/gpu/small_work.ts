import { range } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import type { Engine, Update } from "../../surrogate/engines/engine.ts";
import { residualLoss } from "../../surrogate/losses/residual.ts";
import { denseed } from "../../surrogate/networks/denseed.ts";
import { withHead } from "../../surrogate/networks/head.ts";
import { initialWeights } from "../../surrogate/networks/network.ts";
import { recipeFor } from "../../surrogate/training/recipe.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import type { Contender } from "../../systems/contender.ts";
import type { System } from "../../systems/system.ts";

export const SMALL = builtInSystem("ks", { points: 32, length: 22 });
export const HEAD = { kind: "increment", scale: 0.1, centred: true } as const;

export const SMALL_STEP = withHead(denseed(SMALL), HEAD);

export const weightsFor = (system: System, seed = 0) =>
  initialWeights(denseed(system), new Random(seed, "weights"));

export function statesFor(system: System, cases: number) {
  return Float32Array.from(range(cases).flatMap((i) => [...system.trainingState(new Random(i, "state"))]));
}

export const smallRecipe = (updates: number, system = SMALL) => ({
  ...recipeFor(system, "quick", { updates }),
  batch: 2,
  unroll: 1,
  pool: 8,
  states: 16,
});

export function openSmallTrainer(engine: Engine, batch = 2) {
  return engine.openTrainer({
    network: SMALL_STEP,
    weights: weightsFor(SMALL),
    loss: residualLoss(SMALL, "central4-skew"),
    pool: 4,
    batch,
    unroll: 2,
    optimizer: { kind: "soap", beta1: 0.9, beta2: 0.99 },
  });
}

export const UPDATE: Update = {
  slots: Int32Array.of(2, 0),
  steps: 2,
  batchStatistics: true,
  dt: SMALL.dt,
  objective: { kind: "rms" },
  rate: 1e-3,
  betaRate: 0,
  clip: 1,
};

/** The frames of each `advance`, one after the other. */
export async function framesOf(
  contender: Contender,
  initial: Float32Array,
  cases: number,
  advances: number[],
) {
  const rollout = await contender.open({ cases, frames: Math.max(...advances) });
  try {
    await rollout.start(initial);
    const frames: number[][] = [];
    for (const count of advances) frames.push([...await rollout.advance(count)]);
    return frames.flat();
  } finally {
    rollout.close();
  }
}

import { range } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { conservesMean } from "../../systems/stencils/discretise.ts";
import { stateSize } from "../../systems/system.ts";
import type { Trainer, Update } from "../engines/engine.ts";
import { bestLogBeta, noiseModel } from "../losses/objective.ts";
import { residualLoss } from "../losses/residual.ts";
import { dampedInitialWeights } from "../networks/network.ts";
import type { TunedRecipe } from "./recipe.ts";
import { refreshBases } from "./soap.ts";
import {
  type Round,
  spansOfRounds,
  type TrainingPlan,
  type TrainingTask,
  usesBatchStatistics,
} from "./training_plan.ts";

const WARM_UP = 100;
const MOST_ROUNDS = 400;

/** Short unrolls from a pool of live windows, so that every update sees states of every age. */
export function tunedPlan(
  recipe: TunedRecipe,
  { system, network, seed, states }: TrainingTask,
): TrainingPlan {
  const { updates, batch, unroll, pool, horizon } = recipe;
  const limit = 2 * system.amplitude;
  // Steps that each window has left. Lifetimes are random, or the windows would all grow old together.
  const ageing = new Random(seed, "ages");
  const stepsLeft = Float32Array.from(range(pool), () => ageing.uniform(0, horizon / 10));

  const step = (
    trainer: Trainer,
    random: Random,
    oldest: number,
    settings: Omit<Update, "slots" | "steps" | "dt" | "clip">,
  ) => {
    const slots = random.choose(pool, batch);
    const fresh = ({ length }: Int32Array) =>
      Array.from({ length }, () => states[random.below(states.length)]);
    trainer.update({ slots, steps: unroll, dt: system.dt, clip: 1, ...settings });
    const spent = slots.filter((slot) => (stepsLeft[slot] -= unroll) <= 0);
    for (const slot of spent) stepsLeft[slot] = oldest * random.uniform(0.1, 1);
    if (spent.length) trainer.restart(spent, fresh(spent));
    trainer.restart(slots, fresh(slots), limit);
  };

  const train = spansOfRounds(updates, MOST_ROUNDS).map(({ first, count, closesPoint }, round): Round => ({
    updates: count,
    caseSteps: count * batch * unroll,
    closesPoint,
    async run(trainer, afterUpdate) {
      const random = new Random(seed, "train", round);
      const everySlot = Int32Array.from(range(pool));
      if (round === 0) trainer.restart(everySlot, states.slice(0, pool));
      for (let update = first; update < first + count; update++) {
        const done = update / updates;
        step(trainer, random, horizon * Math.min(1, 0.1 + 5 * done), {
          batchStatistics: usesBatchStatistics(update, updates),
          objective: { kind: "rms" },
          rate: recipe.rate * Math.min(1, (update + 1) / Math.min(WARM_UP, updates / 5)) *
            Math.cos(Math.PI / 2 * done) ** 2,
          betaRate: 0,
        });
        afterUpdate?.();
      }
      if (recipe.optimizer === "soap") await refreshBases(trainer, round === 0);
    },
  }));

  // The bases are never turned here, so this is plain Adam. Under SOAP the weights would drift far in directions that
  // hardly change the loss. SWAG's diagonal part would take that drift for independent noise in each weight, and its
  // draws would be poor networks.
  const { rate, snapshots, interval } = recipe.swag;
  const batchesPerEpoch = states.length / batch;
  const swag = range(snapshots).map((round): Round => ({
    updates: interval,
    caseSteps: interval * batch * unroll,
    closesPoint: true,
    run(trainer) {
      const random = new Random(seed, "swag", round);
      for (let i = 0; i < interval; i++) {
        step(trainer, random, horizon, {
          batchStatistics: false,
          objective: { kind: "rms" },
          rate: rate * (round === 0 ? (i + 1) / interval : 1),
          betaRate: 0,
        });
      }
    },
  }));

  return {
    head: { kind: "increment", scale: recipe.scale, centred: conservesMean(system) },
    trainer: {
      loss: residualLoss(system, recipe.discretisation),
      longWaves: recipe.longWaves,
      optimizer: { kind: recipe.optimizer, beta1: recipe.optimizer === "soap" ? 0.95 : 0.9, beta2: 0.99 },
      pool,
      batch,
      unroll,
    },
    memory: stepsLeft,
    initialWeights: (random) => dampedInitialWeights(network, random),
    train,
    // β is not learned step by step here: it goes straight to the mode of its posterior, given the residual.
    swagWeights(trained, meanSquare) {
      const values = batch * stateSize(system);
      const noise = noiseModel({ kind: "posterior", batchesPerEpoch, dt: system.dt }, batch, values);
      return { ...trained, log_beta: Float32Array.of(bestLogBeta(noise, values * meanSquare)) };
    },
    keepsWindows: true,
    swag,
  };
}

import { range } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { conservesMean } from "../../systems/stencils/discretise.ts";
import { stateSize, type System } from "../../systems/system.ts";
import type { Trainer } from "../engines/engine.ts";
import { dataLoss } from "../losses/data.ts";
import type { Head } from "../networks/head.ts";
import { dampedInitialWeights, initialWeights } from "../networks/network.ts";
import type { DataRecipe } from "./data_recipe.ts";
import { batchesOf } from "./examples.ts";
import { refreshBases } from "./soap.ts";
import type { TrainingData } from "./training_data.ts";
import {
  type Round,
  spansOfRounds,
  type TrainingPlan,
  type TrainingTask,
  usesBatchStatistics,
} from "./training_plan.ts";

/** Adam turns no bases, and has rounds only for its checkpoints and its curve. */
const ROUNDS_OF_ADAM = 400;
/** The head is chosen on this many examples. */
const SAMPLED_STEPS = 256;
/** A step that changes the state by more than this share of its variation leaves little of it to build on. */
const LARGEST_INCREMENT = 0.7;
/** Fronts change by many times the RMS change, and a network's outputs should stay small there too. */
const SCALE_OVER_CHANGE = 4;
/** Keeps a scale or a variance positive for trajectories that stand still. */
const TINY = 1e-20;

/** Single steps from true windows, and at the end a few steps at a time, so that the network meets its own errors. */
export function dataPlan(
  recipe: DataRecipe,
  { system, network, seed }: Omit<TrainingTask, "states">,
  data: TrainingData,
): TrainingPlan {
  const { updates, batch, unroll, optimizer, beta1, beta2 } = recipe;
  const slots = Int32Array.from(range(batch));
  const firstUnrolled = unroll === 1 ? updates : Math.round((1 - recipe.unrolledShare) * updates);

  /** One update on batch number `index` of those that are `steps` long. */
  const updater = (label: string, steps: number) => {
    const batchAt = batchesOf(data, network, { size: batch, steps, seed, label });
    return (
      trainer: Trainer,
      index: number,
      random: Random,
      rate: number,
      batchStatistics: boolean,
    ): void => {
      const { windows, targets } = batchAt(index, random);
      trainer.restart(slots, windows);
      trainer.update({
        slots,
        steps,
        targets,
        batchStatistics,
        dt: system.dt,
        objective: { kind: recipe.objective },
        rate,
        betaRate: 0,
        clip: recipe.clip ?? Infinity,
      });
    };
  };
  const single = updater("single", 1);
  const unrolled = updater("unrolled", unroll);

  const spans = spansOfRounds(updates, optimizer === "soap" && recipe.refreshes || ROUNDS_OF_ADAM);
  const train = spans.map(({ first, count, closesPoint }, round): Round => {
    const singles = Math.max(0, Math.min(count, firstUnrolled - first));
    return {
      updates: count,
      caseSteps: batch * (singles + (count - singles) * unroll),
      closesPoint,
      async run(trainer, afterUpdate) {
        const random = new Random(seed, "train", round);
        for (let update = first; update < first + count; update++) {
          const [take, index] = update < firstUnrolled
            ? [single, update]
            : [unrolled, update - firstUnrolled];
          take(trainer, index, random, learningRate(recipe, update), usesBatchStatistics(update, updates));
          afterUpdate?.();
        }
        if (optimizer === "soap") await refreshBases(trainer, round === 0);
      },
    };
  });

  const { rate = 0, snapshots = 0, interval = 0 } = recipe.swag ?? {};
  const forPosterior = updater("swag", 1);
  const swag = range(snapshots).map((round): Round => ({
    updates: interval,
    caseSteps: interval * batch,
    closesPoint: true,
    run(trainer) {
      const random = new Random(seed, "swag", round);
      for (let i = 0; i < interval; i++) {
        forPosterior(
          trainer,
          round * interval + i,
          random,
          rate * (round === 0 ? (i + 1) / interval : 1),
          false,
        );
      }
    },
  }));

  const head: Head = recipe.head === "state" ? { kind: "state" } : headFromData(recipe.head, system, data);
  const longWaves = head.kind === "increment" && recipe.longWaves || undefined;
  return {
    head,
    trainer: {
      loss: dataLoss,
      longWaves,
      optimizer: { kind: optimizer, beta1, beta2 },
      pool: batch,
      batch,
      unroll,
    },
    memory: new Float32Array(1),
    initialWeights: (random) => (recipe.damped ? dampedInitialWeights : initialWeights)(network, random),
    train,
    // 1/β is the variance of the noise, which is here the error that training left.
    swagWeights: (trained, meanSquare) => ({
      ...trained,
      log_beta: Float32Array.of(-Math.log(meanSquare + TINY)),
    }),
    keepsWindows: false,
    swag,
  };
}

/** A straight rise, and then half a cosine down to 0. Updates count from 0. */
export function learningRate(
  { rate, warmUp, updates }: Pick<DataRecipe, "rate" | "warmUp" | "updates">,
  update: number,
): number {
  const rising = Math.round(warmUp * updates);
  if (update < rising) return rate * update / rising;
  return rate * (1 + Math.cos(Math.PI * (update - rising) / (updates - rising))) / 2;
}

/** An increment is scaled by the usual change in one step, so that the network's own output does not depend on units. */
function headFromData(wanted: "increment" | "auto", system: System, data: TrainingData): Head {
  const size = stateSize(system);
  const points = size / system.fields.length;
  const random = new Random(0, "head");
  let change = 0;
  let variation = 0;
  for (let sample = 0; sample < SAMPLED_STEPS; sample++) {
    const pair = data.read(random.below(data.record.cases), random.below(data.record.steps), 2);
    for (let first = size; first < 2 * size; first += points) {
      const field = pair.subarray(first, first + points);
      const mean = field.reduce((total, value) => total + value, 0) / points;
      field.forEach((value, i) => {
        change += (value - pair[first - size + i]) ** 2;
        variation += (value - mean) ** 2;
      });
    }
  }
  if (wanted === "auto" && change > LARGEST_INCREMENT ** 2 * variation) return { kind: "state" };
  const scale = SCALE_OVER_CHANGE * Math.sqrt(change / (SAMPLED_STEPS * size) + TINY);
  return { kind: "increment", scale: Number(scale.toPrecision(3)), centred: conservesMean(system) };
}

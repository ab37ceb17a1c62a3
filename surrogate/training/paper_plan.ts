import { range } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { priorNoiseVariance } from "../losses/objective.ts";
import { residualLoss } from "../losses/residual.ts";
import { initialWeights } from "../networks/network.ts";
import type { PaperRecipe } from "./recipe.ts";
import type { Round, TrainingPlan, TrainingTask } from "./training_plan.ts";

const RATE = 1e-3;

/** The paper's epochs: each mini-batch is rolled out from its training states, further as training goes on. */
export function paperPlan(
  recipe: PaperRecipe,
  { system, network, seed, states: startStates }: TrainingTask,
): TrainingPlan {
  const { batch, states, horizon, dtRamp, unroll: [leastUnroll, mostUnroll] } = recipe;
  const batchesPerEpoch = Math.floor(states / batch);
  const slots = Int32Array.from(range(batch));

  /** `epoch` counts from 1, and `ramped` is the epoch that the ramps have reached. */
  const epochRounds = (epoch: number, ramped: number, rate: number, betaRate: number): Round[] => {
    const random = new Random(seed, "epoch", epoch);
    const order = random.choose(states, states);
    const longest = Math.floor(
      horizon.first + (horizon.last - horizon.first) * Math.min(ramped / horizon.epochs, 1),
    );
    const dt = system.dt * dtRamp.divisor ** (Math.min(ramped / (dtRamp.epochs - 1), 1) - 1);
    return range(batchesPerEpoch).map((index) => {
      const steps = horizon.least === undefined
        ? longest
        : horizon.least + random.below(longest - horizon.least);
      const unroll = leastUnroll + random.below(mostUnroll - leastUnroll + 1);
      const lead = recipe.skipsLead ? Math.max(0, Math.floor(steps * random.uniform(-0.25, 0.75))) : 0;
      const updates = Math.max(1, Math.floor((steps - lead) / unroll));
      return {
        updates,
        caseSteps: batch * (lead + updates * unroll),
        closesPoint: index === batchesPerEpoch - 1,
        run(trainer) {
          trainer.restart(
            slots,
            [...order.slice(index * batch, (index + 1) * batch)].map((i) => startStates[i]),
          );
          if (lead > 0) trainer.advance(slots, lead, true);
          const objective = { kind: "posterior", batchesPerEpoch, dt: system.dt } as const;
          for (let i = 0; i < updates; i++) {
            trainer.update({
              slots,
              steps: unroll,
              batchStatistics: true,
              dt,
              objective,
              rate,
              betaRate,
              clip: Infinity,
            });
          }
        },
      };
    });
  };

  const { epochs, rateDecay, swag } = recipe;
  return {
    head: { kind: "state" },
    trainer: {
      loss: residualLoss(system, recipe.discretisation),
      optimizer: { kind: "adam", beta1: 0.9, beta2: 0.999 },
      pool: batch,
      batch,
      unroll: mostUnroll,
    },
    memory: new Float32Array(1),
    // ln β starts at its prior's mean.
    initialWeights: (random) => ({
      ...initialWeights(network, random),
      log_beta: Float32Array.of(-Math.log(priorNoiseVariance(system.dt))),
    }),
    train: range(epochs).flatMap((done) =>
      epochRounds(done + 1, done + 1, RATE * rateDecay ** done, RATE * rateDecay ** done)
    ),
    swagWeights: (trained) => trained,
    keepsWindows: false,
    swag: range(swag.snapshots).flatMap((done) =>
      epochRounds(epochs + done + 1, epochs, swag.rate, swag.betaRate)
    ),
  };
}

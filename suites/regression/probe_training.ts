// Training is chaotic, so a trained network's score cannot tell a subtly wrong gradient from bad luck. One update
// at fixed weights can, and unlike a whole training it can be timed many times.
import { range } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import type { Trainer, Update } from "../../surrogate/engines/engine.ts";
import { dataLoss } from "../../surrogate/losses/data.ts";
import { residualLoss } from "../../surrogate/losses/residual.ts";
import { stepOf } from "../../surrogate/model.ts";
import { dampedInitialWeights } from "../../surrogate/networks/network.ts";
import { isDataRecipe } from "../../surrogate/training/data_recipe.ts";
import type { Rollout } from "../../systems/contender.ts";
import { presetsOf } from "../../systems/presets/presets.ts";
import type { JobContext } from "../study/job_context.ts";
import type { JobNetwork } from "../study/job_networks.ts";
import { qualified } from "../study/network_names.ts";
import { timeContenders } from "../timing/timing.ts";
import { answerReading, type Measure, type Reading, sketch, timeReading } from "./measure.ts";

type Variant = Pick<Update, "objective" | "batchStatistics"> & { dtShare: number };

/**
 * Each takes a path through the kernels that the others do not. At the full Δt a stiff stencil swamps the other
 * terms of the gradient, so one takes a short step, as the paper's recipe does at first.
 */
function variantsOf(dt: number): Record<string, Variant> {
  return {
    "batch statistics": { objective: { kind: "rms" }, batchStatistics: true, dtShare: 1 },
    "running statistics": { objective: { kind: "rms" }, batchStatistics: false, dtShare: 1 },
    "priors": {
      objective: { kind: "posterior", batchesPerEpoch: 10, dt },
      batchStatistics: true,
      dtShare: 0.01,
    },
  };
}

const TIMED_UPDATES = 4;

/** The loss, the gradient and the time of an update like those that trained the network. */
export async function probeTraining(context: JobContext, network: JobNetwork): Promise<Measure[]> {
  const { system, platform } = context;
  const { model } = network;
  const training = qualified("training", network.name);
  const { tuned } = presetsOf(system);
  const recipe = model.training?.recipe;
  const onData = recipe && isDataRecipe(recipe) ? recipe : undefined;
  const { batch, unroll } = onData ?? tuned;
  const step = stepOf(model, system);
  const random = new Random(0, "training probe");
  // A small output lets the equation's own terms show in the residual.
  const weights = dampedInitialWeights(step, random);
  const states = range(batch).map(() => new Float32Array(system.trainingState(random)));
  // Any fixed targets test the gradient, so these need no solver.
  const targets = onData &&
    Float32Array.from(range(batch * unroll).flatMap(() => [...system.trainingState(random)]));
  const trainer = await platform.engine.openTrainer({
    network: step,
    weights,
    loss: onData ? dataLoss : residualLoss(system, recipe?.discretisation ?? tuned.discretisation),
    pool: batch,
    batch,
    unroll,
    optimizer: { kind: "adam", beta1: 0.9, beta2: 0.99 },
  });
  const variants = variantsOf(system.dt);
  const slots = Int32Array.from(range(batch));
  const update = ({ dtShare, ...variant }: Variant): void => {
    trainer.restart(slots, states);
    trainer.update({
      slots,
      steps: unroll,
      targets,
      dt: dtShare * system.dt,
      rate: 0,
      betaRate: 0,
      clip: 1,
      ...variant,
    });
  };
  try {
    const measures: Measure[] = [];
    for (const [name, variant] of Object.entries(variants)) {
      update(variant);
      const subject = `${training} with ${name}`;
      const { meanSquare } = await trainer.takeLosses();
      const gradients = Object.entries(await trainer.gradients());
      const parts = Object.fromEntries(gradients.map(([tensor, values]) => [tensor, sketch(tensor, values)]));
      measures.push(
        { subject, quantity: "loss", ...answerReading({ "the mean squared residual": [meanSquare] }) },
        { subject, quantity: "gradient", ...answerReading(parts) },
      );
    }
    const time = await timeUpdates(context, trainer, () => update(variants["running statistics"]));
    return [...measures, { subject: training, quantity: "update", ...time }];
  } finally {
    trainer.close();
  }
}

/** Times updates as the steps of a rollout, so that they are sampled as every other time is. */
async function timeUpdates(context: JobContext, trainer: Trainer, update: () => void): Promise<Reading> {
  const nothing = new Float64Array();
  const rollout: Rollout = {
    start: () => Promise.resolve(),
    async advance(count) {
      for (let i = 0; i < count; i++) update();
      // Reading back waits for a device to finish.
      await trainer.takeLosses();
      return nothing;
    },
    close() {},
  };
  const { training } = await timeContenders([{
    id: "training",
    contender: { open: () => Promise.resolve(rollout) },
  }], {
    ...context.sampling,
    batch: 1,
    system: context.system,
    states: { initial: () => Promise.resolve(nothing) },
    steps: TIMED_UPDATES,
    cpu: context.platform.cpu,
    workloads: ["single"],
  });
  const times = training.single!;
  return timeReading({ ...times, samples: times.samples.map((seconds) => seconds / TIMED_UPDATES) });
}

import { range, splitEvenly } from "../../../runtime/support/arrays.ts";
import type { Engine } from "../../../surrogate/engines/engine.ts";
import { residualLoss } from "../../../surrogate/losses/residual.ts";
import { buildNetwork } from "../../../surrogate/networks/catalogue.ts";
import { presetsOf } from "../../../systems/presets/presets.ts";
import { inputsOf, type NetworkJob, STEPS } from "./network_job.ts";
import type { CheckedWork } from "./work.ts";

export function openNetworkWork(job: NetworkJob, engine: Engine): Promise<CheckedWork> {
  return job.task === "train" ? openTraining(job, engine) : openRollout(job, engine);
}

async function openRollout(job: NetworkJob, engine: Engine): Promise<CheckedWork> {
  const { initial, weights } = inputsOf(job);
  const size = { cases: job.batch, frames: STEPS.rollout };
  const rollout = await engine.openRollout(buildNetwork(job.system), [weights], size);
  const run = async () => {
    await rollout.start(initial);
    return rollout.advance(size.frames);
  };
  return { run, outputs: async () => ({ frames: (await run()).slice() }), close: () => rollout.close() };
}

async function openTraining(job: NetworkJob, engine: Engine): Promise<CheckedWork> {
  const { system, batch } = job;
  const { initial, weights } = inputsOf(job);
  const { paper, tuned } = presetsOf(system);
  const states = splitEvenly(initial, batch);
  const trainer = await engine.openTrainer({
    network: buildNetwork(system),
    weights,
    loss: residualLoss(system, (paper ?? tuned).discretisation),
    pool: batch,
    batch,
    unroll: STEPS.train,
    optimizer: { kind: "adam", beta1: 0.9, beta2: 0.999 },
  });
  const untrained = await trainer.save();
  const slots = Int32Array.from(range(batch));

  const run = async () => {
    trainer.restart(slots, states);
    trainer.update({
      slots,
      steps: STEPS.train,
      batchStatistics: true,
      dt: system.dt,
      objective: { kind: "mean-square" },
      rate: 1e-3,
      betaRate: 0,
      clip: Infinity,
    });
    return (await trainer.takeLosses()).objective;
  };

  // The second loss shows that the optimiser took the same step.
  const outputs = async () => {
    trainer.restore(untrained);
    const first = await run();
    const gradients = Object.entries(await trainer.gradients())
      .filter(([name]) => name !== "log_beta")
      .map(([name, values]) => [`gradient.${name}`, values.slice()]);
    return { ...Object.fromEntries(gradients), losses: Float64Array.of(first, await run()) };
  };
  return { run, outputs, close: () => trainer.close() };
}

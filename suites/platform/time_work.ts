import { range, splitEvenly } from "../../runtime/support/arrays.ts";
import { bestSeconds, type Runnable } from "../../runtime/support/clock.ts";
import { Random } from "../../runtime/support/random.ts";
import type { Engine } from "../../surrogate/engines/engine.ts";
import { residualLoss } from "../../surrogate/losses/residual.ts";
import { forwardFlops, initialWeights } from "../../surrogate/networks/network.ts";
import { presetsOf } from "../../systems/presets/presets.ts";
import { stateSize } from "../../systems/system.ts";
import type { Work } from "./platform.ts";

/** Enough steps that the one wait for the device at their end counts about as little as in a real run. */
const STEPS = 8;
/** Bounds a trial's length. A batch of this size keeps any device busy. */
const MOST_FLOPS = 2e10;

/** The seconds that a few steps of `work` take on an untrained network, after a warm-up. */
export async function timeWork(engine: Engine, work: Work): Promise<number> {
  const trial = await openTrial(engine, work);
  return await bestSeconds(trial, 0).finally(trial.close);
}

async function openTrial(engine: Engine, { kind, system, network, cases: wanted }: Work): Promise<Runnable> {
  const cases = Math.min(wanted, Math.ceil(MOST_FLOPS / forwardFlops(network)));
  const random = new Random(0, "engine trial");
  const weights = initialWeights(network, random);
  const starts = new Float32Array(cases * stateSize(system)).map(() => random.normal());
  if (kind === "predict") {
    const rollout = await engine.openRollout(network, [weights], { cases, frames: STEPS });
    return {
      run: () => rollout.start(starts).then(() => rollout.advance(STEPS)),
      close: () => rollout.close(),
    };
  }

  const { discretisation, unroll } = presetsOf(system).tuned;
  const slots = Int32Array.from(range(cases));
  const optimizer = { kind: "adam", beta1: 0.9, beta2: 0.99 } as const;
  const loss = residualLoss(system, discretisation);
  const trainer = await engine.openTrainer({
    network,
    weights,
    loss,
    optimizer,
    pool: cases,
    batch: cases,
    unroll,
  });
  const states = splitEvenly(starts, cases);
  const update = {
    slots,
    steps: unroll,
    batchStatistics: false,
    dt: system.dt,
    rate: 0,
    betaRate: 0,
    clip: 1,
  };
  return {
    run() {
      trainer.restart(slots, states);
      for (let step = 0; step < STEPS; step++) trainer.update({ ...update, objective: { kind: "rms" } });
      return trainer.takeLosses();
    },
    close: () => trainer.close(),
  };
}

// Every operation on an engine, against plain loops and their finite differences.
import { maxAbs, range, splitEvenly } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { dataLoss } from "../../surrogate/losses/data.ts";
import { LOG_BETA, stateSizeOf, tensorsOf } from "../../surrogate/networks/network.ts";
import { assert, assertAtMost, assertNear, maxDifference, meanSquareDifference } from "../assert.ts";
import { GRAPHS, weightsOf } from "./graphs.ts";
import { plainRollout } from "./plain_network.ts";

const CASES = 3, STEPS = 2, SLOTS = Int32Array.from(range(CASES));
const UPDATE = {
  slots: SLOTS,
  steps: STEPS,
  dt: 1,
  objective: { kind: "mean-square" },
  rate: 0,
  betaRate: 0,
  clip: Infinity,
};

function noise(length, name) {
  const random = new Random(0, name);
  return Float32Array.from({ length }, () => random.normal());
}

function finiteDifferences(loss, weights, name) {
  const step = 1e-6;
  const moved = (i, by) =>
    loss({ ...weights, [name]: Float64Array.from(weights[name], (w, j) => j === i ? w + by : w) });
  return range(weights[name].length).map((i) => (moved(i, step) - moved(i, -step)) / (2 * step));
}

export function operationsSuite(test) {
  for (const [title, network] of Object.entries(GRAPHS)) {
    const size = stateSizeOf(network), weights = weightsOf(network);
    const spec = { network, weights, loss: dataLoss, pool: CASES, batch: CASES, unroll: STEPS };
    const windows = splitEvenly(noise(CASES * network.history * size, "windows"), CASES);
    const targets = noise(CASES * STEPS * size, "targets");

    test(`${title}: every gradient matches finite differences`, async (engine) => {
      const trainer = await engine.openTrainer({
        ...spec,
        optimizer: { kind: "soap", beta1: 0.9, beta2: 0.99 },
      });
      for (const batchStatistics of [false, true]) {
        const loss = (weights) =>
          STEPS *
          meanSquareDifference(plainRollout(network, weights, windows, STEPS, batchStatistics), targets);
        trainer.restart(SLOTS, windows);
        trainer.update({ ...UPDATE, batchStatistics, targets });
        assertNear((await trainer.takeLosses()).objective / loss(weights), 1, 1e-5, "loss");
        const gradients = await trainer.gradients();
        for (
          const { name } of tensorsOf(network).filter((tensor) => tensor.learnable && tensor !== LOG_BETA)
        ) {
          const expected = finiteDifferences(loss, weights, name);
          assertAtMost(maxDifference(gradients[name], expected), 1e-3 * maxAbs(expected), name);
        }
      }
      assert.throws(
        () => trainer.update({ ...UPDATE, batchStatistics: false }),
        /data loss takes \d+ target values/,
      );
      trainer.close();
    });

    test(`${title}: each member's rollout matches plain loops`, async (engine) => {
      const members = [weights, weightsOf(network, 2)], initial = noise(CASES * size, "initial");
      const repeated = splitEvenly(initial, CASES).map((state) =>
        Float32Array.from(range(network.history).flatMap(() => [...state]))
      );
      const rollout = await engine.openRollout(network, members, { cases: CASES, frames: 3 });
      await rollout.start(initial);
      const expected = members.flatMap((member) => plainRollout(network, member, repeated, 3, false));
      assertAtMost(maxDifference(await rollout.advance(3), expected), 1e-5 * maxAbs(expected));
      rollout.close();
    });
  }
}

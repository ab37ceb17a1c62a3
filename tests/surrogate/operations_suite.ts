// Every operation on an engine, against plain loops and their finite differences.
import { maxAbs, range, splitEvenly } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { dataLoss } from "../../surrogate/losses/data.ts";
import { residualLoss } from "../../surrogate/losses/residual.ts";
import { LOG_BETA, stateSizeOf, tensorsOf } from "../../surrogate/networks/network.ts";
import { NetworkBuilder } from "../../surrogate/networks/network_builder.ts";
import { systemOf } from "../../systems/definition.ts";
import { tendency } from "../../systems/stencils/tendency.ts";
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
  test("the residual with a derived field and a fixed coefficient matches finite differences on a rectangle", async (engine) => {
    const system = systemOf({
      name: "flow",
      parameters: { length: 3, points: 8, lengthY: 7, pointsY: 12, dt: 0.2 },
      derived: () => ({ psi: { from: "w", symbol: (kx, ky) => 1 / (kx ** 2 + ky ** 2) } }),
      fixed: () => ({ f: (x, y) => Math.cos(2 * Math.PI * (x / 3 + y / 7)) }),
      equation: () => ({
        c: [[1, "f", "c_y"], [1, "psi"]],
        w: [[-1, "psi_y", "w_x"], [1, "psi_x", "w_y"], [0.1, "w_yy"], [2, "f"], [1, "c"]],
      }),
    });
    const net = new NetworkBuilder("test", system, 1);
    net.convolution(net.window, 2, 1);
    const { network } = net, weights = weightsOf(network), size = stateSizeOf(network);
    const windows = splitEvenly(noise(CASES * size, "windows"), CASES);
    const loss = (weights) => {
      const after = plainRollout(network, weights, windows, STEPS, false);
      const residuals = windows.flatMap((first, n) => {
        const u = [
          first,
          ...range(STEPS).map((step) =>
            Float64Array.from(after.slice((n * STEPS + step) * size).slice(0, size))
          ),
        ];
        const F = u.map((state) => tendency(system, "central4-skew", state));
        return range(STEPS).flatMap((s) =>
          range(size).map((i) => u[s + 1][i] - u[s][i] - system.dt / 2 * (F[s][i] + F[s + 1][i]))
        );
      });
      return STEPS * meanSquareDifference(residuals, residuals.map(() => 0));
    };
    const optimizer = { kind: "adam", beta1: 0.9, beta2: 0.99 };
    const trainer = await engine.openTrainer({
      network,
      weights,
      loss: residualLoss(system, "central4-skew"),
      optimizer,
      pool: CASES,
      batch: CASES,
      unroll: STEPS,
    });
    trainer.restart(SLOTS, windows);
    trainer.update({ ...UPDATE, dt: system.dt, batchStatistics: false });
    assertNear((await trainer.takeLosses()).objective / loss(weights), 1, 1e-5, "loss");
    const expected = finiteDifferences(loss, weights, "0.kernel");
    assertAtMost(maxDifference((await trainer.gradients())["0.kernel"], expected), 1e-4 * maxAbs(expected));
    assert.throws(
      () => trainer.update({ ...UPDATE, targets: new Float32Array(CASES * STEPS * size) }),
      /residual loss takes no target/,
    );
    trainer.close();
  });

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

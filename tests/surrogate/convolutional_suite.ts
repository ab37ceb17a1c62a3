// ResNet and U-Net on an engine, against PyTorch. tests/reference/make_golden_convolutional.py made the answers.
import { maxAbs, splitEvenly } from "../../runtime/support/arrays.ts";
import { dataLoss } from "../../surrogate/losses/data.ts";
import { buildNetwork } from "../../surrogate/networks/catalogue.ts";
import { tensorsOf } from "../../surrogate/networks/network.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { assert, assertAtMost, assertNear, maxDifference } from "../assert.ts";
import { projectPath } from "../needs.ts";
import { readNpz } from "../read_arrays.ts";

const CASES = 3, SLOTS = Int32Array.of(0, 1, 2);

export const GOLDEN_NETWORKS = {
  "resnet-1d": ["resnet:width=17,blocks=2", "burgers1d", { points: 160 }],
  "resnet-2d": ["resnet:width=6,blocks=2", "burgers2d", { points: 8, pointsY: 6 }],
  "unet-1d": ["unet:width=4", "burgers1d", { points: 64 }],
  "unet-2d": ["unet:width=2", "burgers2d", { points: 8, pointsY: 12 }],
};

export async function goldenConvolutional(name) {
  const [text, systemName, grid] = GOLDEN_NETWORKS[name];
  const system = { ...builtInSystem(systemName), ...grid };
  const stored = Object.entries(await readNpz(projectPath(`tests/golden/${name}.npz`)));
  const under = (prefix) =>
    Object.fromEntries(
      stored.filter(([key]) => key.startsWith(prefix))
        .map(([key, { data }]) => [key.slice(prefix.length), Float32Array.from(data)]),
    );
  const weights = { ...under("weight."), log_beta: new Float32Array(1) };
  return { ...under(""), system, network: buildNetwork(system, text), weights, gradients: under("grad.") };
}

export function convolutionalSuite(test) {
  for (const name of Object.keys(GOLDEN_NETWORKS)) {
    test(`${name} has PyTorch's output and gradients`, async (engine) => {
      const { network, weights, window, target, output, loss, gradients } = await goldenConvolutional(name);
      assert.deepEqual(tensorsOf(network).map(({ name }) => name).sort(), Object.keys(weights).sort());

      const rollout = await engine.openRollout(network, [weights], { cases: CASES, frames: 1 });
      await rollout.start(window);
      assertAtMost(maxDifference(await rollout.advance(1), output), 1e-5 * maxAbs(output), "output");
      rollout.close();

      const optimizer = { kind: "adam", beta1: 0.9, beta2: 0.999 };
      const sizes = { pool: CASES, batch: CASES, unroll: 1 };
      const trainer = await engine.openTrainer({ network, weights, loss: dataLoss, optimizer, ...sizes });
      trainer.restart(SLOTS, splitEvenly(window, CASES));
      trainer.update({
        slots: SLOTS,
        steps: 1,
        batchStatistics: true,
        dt: 1,
        targets: target,
        objective: { kind: "mean-square" },
        rate: 0,
        betaRate: 0,
        clip: Infinity,
      });
      assertNear((await trainer.takeLosses()).objective / loss[0], 1, 1e-5, "loss");
      const found = await trainer.gradients();
      for (const [tensor, expected] of Object.entries(gradients)) {
        assertAtMost(maxDifference(found[tensor], expected), 1e-3 * maxAbs(expected), tensor);
      }
      trainer.close();
    });
  }
}

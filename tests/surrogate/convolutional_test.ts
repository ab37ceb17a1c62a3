import { join } from "node:path";
import { maxAbs, range, splitEvenly } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { testStates } from "../../solvers/truth/test_states.ts";
import { cpuEngine } from "../../surrogate/engines/cpu/cpu_engine.ts";
import { exportOnnx } from "../../surrogate/interchange/export_onnx.ts";
import { dataLoss } from "../../surrogate/losses/data.ts";
import { readModel, writeModel } from "../../surrogate/model_file.ts";
import { buildNetwork } from "../../surrogate/networks/catalogue.ts";
import { initialWeights, parameterCount, stateSizeOf } from "../../surrogate/networks/network.ts";
import { NetworkBuilder } from "../../surrogate/networks/network_builder.ts";
import { networkContender } from "../../surrogate/predict.ts";
import { recipeFor } from "../../surrogate/training/recipe.ts";
import { train } from "../../surrogate/training/train.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { gridShape } from "../../systems/grid.ts";
import { assert, assertAtMost, assertNear, maxDifference, meanSquareDifference } from "../assert.ts";
import { inFolder } from "../cli/run_cli.ts";
import { CPU_TARGETS } from "../cpu_targets.ts";
import { ONNX } from "../needs.ts";
import { roll } from "../roll.ts";
import { truthContender } from "../truth_contender.ts";
import { GOLDEN_NETWORKS, goldenConvolutional } from "./convolutional_suite.ts";
import { PLAIN_ACTIVATIONS, plainRollout } from "./plain_network.ts";

const WASM = { engine: "wasm", threads: 1 };
const APEBENCH_GRID = builtInSystem("burgers1d", { points: 160 });

Deno.test("resnet and unet have APEBench's parameter counts and initial weights", () => {
  for (const [name, count] of [["resnet", 32_943], ["unet", 27_193]]) {
    // ln β is ours alone.
    assert.equal(parameterCount(buildNetwork(APEBENCH_GRID, name)), count + 1);
  }
  const weights = initialWeights(buildNetwork(APEBENCH_GRID, "resnet"), new Random(0));
  assertNear(maxAbs(weights["1.kernel"]) * Math.sqrt(3 * 26), 0.995, 0.005);
  assertNear(maxAbs(weights["1.bias"]) * Math.sqrt(3 * 26), 0.9, 0.1);
});

Deno.test("unet names the grids that it can halve", () => {
  const system = builtInSystem("ks", { points: 50 });
  assert.throws(() => buildNetwork(system, "unet"), {
    name: "InputError",
    message: /by 4\. .*unet:levels=1/,
  });
  assert.equal(buildNetwork(system, "unet:levels=1").name, "unet");
});

Deno.test("resnet and unet give PyTorch's output in ONNX Runtime", { ignore: !ONNX }, async () => {
  const { InferenceSession, Tensor } = await import(import.meta.resolve("onnxruntime-node"));
  for (const name of Object.keys(GOLDEN_NETWORKS)) {
    const { system, network, weights, window, output } = await goldenConvolutional(name);
    const session = await InferenceSession.create(
      exportOnnx(system, { network, weights, head: { kind: "state" } }),
    );
    const { next } = await session.run({
      window: new Tensor(window, [3, network.fields, ...gridShape(network)]),
    });
    assertAtMost(maxDifference(next.data, output), 1e-5 * maxAbs(output), name);
    await session.release();
  }
});

for (const text of ["resnet:width=8,blocks=2", "unet:width=8,levels=1"]) {
  Deno.test(`${text} learns KS from its residual, resumes to the same bits, and is stored`, () =>
    inFolder(async (folder) => {
      const system = builtInSystem("ks"), engine = cpuEngine(WASM), path = join(folder, "model.safetensors");
      const recipe = { ...recipeFor(system, "quick", { updates: 300 }), batch: 4, unroll: 1 };
      const options = { network: buildNetwork(system, text), seed: 1 };
      const model = await train(system, recipe, engine, options);

      const saving = { ...options, checkpoint: join(folder, "checkpoint"), checkpointSeconds: 0 };
      const onProgress = (done, total) => assert.ok(done < total / 3, "broken off");
      await assert.rejects(train(system, recipe, engine, { ...saving, onProgress }), /broken off/);
      assert.deepEqual((await train(system, recipe, engine, saving)).weights, model.weights);

      await writeModel(path, model, system);
      const initial = await testStates(system, WASM, { seed: 0, set: "test", cases: 1 });
      const [truth] = await roll(truthContender(system, WASM), system, initial, 10);
      const [predicted] = await roll(
        networkContender(system, await readModel(path), engine),
        system,
        initial,
        10,
      );
      assertAtMost(meanSquareDifference(predicted[9], truth[9]), meanSquareDifference(initial, truth[9]) / 4);
    }));
}

for (const { target, ignore } of CPU_TARGETS) {
  const test = (name, fn) => Deno.test(`${target.engine}: ${name}`, { ignore }, () => fn(cpuEngine(target)));

  test("activations are right far from zero too, and keep a NaN", async (engine) => {
    const x = Float32Array.from([...range(1019).map((i) => (i - 509) / 50), -1e4, 1e4, 1e30, 1e-20, NaN]);
    for (const kind of ["relu", "gelu"]) {
      const net = new NetworkBuilder("test", { name: "test", dims: 1, points: x.length, fields: ["u"] }, 1);
      net.activation(net.window, kind);
      const rollout = await engine.openRollout(net.network, [{}], { cases: 1, frames: 1 });
      await rollout.start(x);
      const y = await rollout.advance(1);
      x.slice(0, -1).forEach((value, i) => {
        const expected = PLAIN_ACTIVATIONS[kind](value);
        assertNear(y[i], expected, 1e-6 * Math.max(1, expected), `${kind}(${value})`);
      });
      assert.ok(Number.isNaN(y.at(-1)));
      rollout.close();
    }
  });

  // Wide layers take Winograd's shortcut, in blocks that depend on the tiles, and a lone case may be cut into strips.
  for (
    const [text, name, grid, cases] of [
      ["resnet:width=36,blocks=2", "burgers1d", { points: 320 }, 1],
      ["resnet:width=17,blocks=1", "burgers2d", { points: 24, pointsY: 4 }, 5],
      ["unet:width=8,levels=1", "burgers1d", { points: 48 }, 17],
    ]
  ) {
    test(`${text} in a batch of ${cases} matches plain loops, and their slope in a random direction`, async (engine) => {
      const network = buildNetwork({ ...builtInSystem(name), ...grid }, text), random = new Random(3);
      const weights = initialWeights(network, random);
      const noise = (length) => Float32Array.from({ length }, () => random.normal());
      const [initial, targets] = range(2).map(() => noise(cases * stateSizeOf(network)));
      const windows = splitEvenly(initial, cases);

      const expected = plainRollout(network, weights, windows, 1, false);
      const rollout = await engine.openRollout(network, [weights], { cases, frames: 1 });
      await rollout.start(initial);
      assertAtMost(maxDifference(await rollout.advance(1), expected), 1e-5 * maxAbs(expected));
      rollout.close();

      const optimizer = { kind: "adam", beta1: 0.9, beta2: 0.99 }, slots = Int32Array.from(range(cases));
      const sizes = { pool: cases, batch: cases, unroll: 1 };
      const trainer = await engine.openTrainer({ network, weights, loss: dataLoss, optimizer, ...sizes });
      trainer.restart(slots, windows);
      const still = { steps: 1, batchStatistics: false, dt: 1, rate: 0, betaRate: 0, clip: Infinity };
      trainer.update({ ...still, slots, targets, objective: { kind: "mean-square" } });
      // The first kernel's gradient has passed back through every other layer.
      const gradient = (await trainer.gradients())["0.kernel"], direction = noise(gradient.length);
      trainer.close();
      const loss = (by) => {
        const moved = Float64Array.from(weights["0.kernel"], (w, i) => w + by * direction[i]);
        return meanSquareDifference(
          plainRollout(network, { ...weights, "0.kernel": moved }, windows, 1, false),
          targets,
        );
      };
      const slope = gradient.reduce((total, g, i) => total + g * direction[i], 0);
      assertNear(slope, (loss(1e-7) - loss(-1e-7)) / 2e-7, 1e-3 * Math.hypot(...gradient));
    });
  }
}

import { join } from "node:path";
import { readSafetensors, writeSafetensors } from "../../runtime/formats/safetensors.ts";
import { cpuEngine } from "../../surrogate/engines/cpu/cpu_engine.ts";
import { exportOnnx } from "../../surrogate/interchange/export_onnx.ts";
import { checkOnnxOrigin } from "../../surrogate/interchange/onnx_origin.ts";
import { readModel, writeModel } from "../../surrogate/model_file.ts";
import { checkModelFits, uncheckedEquationWarning } from "../../surrogate/model_identity.ts";
import { denseed } from "../../surrogate/networks/denseed.ts";
import { forwardFlops } from "../../surrogate/networks/network.ts";
import { NetworkBuilder } from "../../surrogate/networks/network_builder.ts";
import { OPERATION_NAMES } from "../../surrogate/operations/catalogue.ts";
import { networkContender } from "../../surrogate/predict.ts";
import { recipeFor } from "../../surrogate/training/recipe.ts";
import { train } from "../../surrogate/training/train.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { systemOf } from "../../systems/definition.ts";
import { assert, assertAtMost, maxDifference } from "../assert.ts";
import { inFolder } from "../cli/run_cli.ts";
import { projectPath } from "../needs.ts";
import { roll } from "../roll.ts";
import { GRAPHS } from "./graphs.ts";

const ENGINE = cpuEngine({ engine: "wasm", threads: 1 });

const withTerms = (terms, more = {}) =>
  systemOf({
    name: "mine",
    parameters: { length: 2 * Math.PI, points: 16, dt: 0.1 },
    equation: () => ({ u: terms }),
    ...more,
  });
const HEAT = withTerms([[0.5, "u_xx"]]);
const KDV = withTerms([[-6, "u", "u_x"], [-1, "u_xxx"]]);

/** A linear network with a skip, which is nothing like a DenseED. */
function trainLinear(system, updates) {
  const net = new NetworkBuilder("linear", system, 1);
  net.add(net.convolution(net.window, 1, 7), net.convolution(net.window, 1, 1));
  const recipe = { ...recipeFor(system, "quick", { updates }), scale: 1, rate: 2e-2 };
  return train(system, recipe, ENGINE, { network: net.network, seed: 1 });
}

Deno.test("every operation is among the graphs whose gradients are checked", () => {
  const used = new Set(Object.values(GRAPHS).flatMap(({ nodes }) => nodes.map(({ op }) => op)));
  assert.deepEqual([...used].sort(), OPERATION_NAMES.toSorted());
});

Deno.test("DenseED costs what its layers add up to, and refuses an odd grid", () => {
  const coarse = 48 * (2 * 32 * 7 + 4 * 3 * (32 + 36 + 40 + 44) + 48 * 24),
    fine = 96 * (24 * 12 * 3 + 12 * 5);
  assert.equal(forwardFlops(denseed(builtInSystem("ks"))), 2 * (coarse + fine));
  assert.throws(() => denseed(builtInSystem("ks", { points: 33 })), {
    name: "InputError",
    message: /on 33 points: it halves the grid\. Use an even number/,
  });
});

Deno.test("any graph trains, is stored with its model, and then solves the heat equation", () =>
  inFolder(async (folder) => {
    const path = join(folder, "model.safetensors");
    await writeModel(path, await trainLinear(HEAT, 1500), HEAT);
    const model = await readModel(path);
    assert.deepEqual([model.network.name, model.sawSolverOutput, model.posterior.rank], [
      "linear",
      false,
      30,
    ]);
    const wave = (t) =>
      Float64Array.from({ length: 16 }, (_, i) => Math.exp(-t / 2) * Math.sin(2 * Math.PI * i / 16));
    const [frames] = await roll(networkContender(HEAT, model, ENGINE), HEAT, wave(0), 10);
    assertAtMost(maxDifference(frames.at(-1), wave(1)), 1e-2);
  }));

Deno.test("a model is refused for other terms under the same name, also as ONNX", () =>
  inFolder(async (folder) => {
    const path = join(folder, "model.safetensors"), onnx = join(folder, "model.onnx");
    await writeModel(path, await trainLinear(KDV, 10), KDV);
    const model = await readModel(path);
    await Deno.writeFile(onnx, exportOnnx(KDV, model));
    const message =
      /trained on other terms, u_t = − 6 u u_x − u_xxx, and the equation is now u_t = 0\.5 u_xx/;
    assert.throws(() => checkModelFits(model, HEAT), { name: "InputError", message });
    await assert.rejects(checkOnnxOrigin(onnx, HEAT), message);
    for (
      const terms of [[[-6.01, "u", "u_x"], [-1, "u_xxx"]], [[-6, "u", "u_x"]], [[-6, "u", "u_x"], [
        -1,
        "u_xxx",
      ], [1e-9, "u_xx"]]]
    ) {
      assert.throws(() => checkModelFits(model, withTerms(terms)), /other terms/);
    }

    // The same terms written another way, and other sizes for the next network to be trained, change nothing.
    const network = { history: 4, encoder: [{ channels: 8, kernel: 3 }], denseLayers: 1 };
    const rewritten = withTerms([[-1, "u_xxx"], [-2, "u_x", "u"], [-4, "u", "u_x"], [0, "u"]], { network });
    checkModelFits(model, rewritten);
    await checkOnnxOrigin(onnx, rewritten);
    assert.equal(uncheckedEquationWarning(model, KDV), undefined);
    assert.match(
      uncheckedEquationWarning({ ...model, equation: undefined }, KDV),
      /only the name mine was checked/,
    );
  }));

Deno.test("a denseed/1 model is written again with its graph, and loses nothing", () =>
  inFolder(async (folder) => {
    const ks = builtInSystem("ks"), path = join(folder, "model.safetensors");
    const old = await readModel(projectPath("tests/releases/0.1.0/model.safetensors"));
    await writeModel(path, old, ks);
    assert.equal(old.sawSolverOutput, false);
    assert.deepEqual(await readModel(path), { ...old, network: denseed(ks) });
  }));

Deno.test("a damaged graph in a model file is refused by name", () =>
  inFolder(async (folder) => {
    const path = join(folder, "model.safetensors");
    await writeModel(path, await trainLinear(HEAT, 10), HEAT);
    const { tensors, metadata } = await readSafetensors(path);
    const damages = [
      [({ nodes }) => nodes[0].op = "attention", /unknown operation "attention"\. Upgrade/],
      [({ nodes }) => nodes[0] = null, /unknown operation/],
      [({ nodes }) => nodes[0].kernel = 4, /kernel is 4\. Give an odd number/],
      [({ nodes }) => nodes[0].inputs = ["1"], /reads a node that does not come before it/],
      [({ nodes }) => nodes[1].name = "0", /repeats a name/],
      [({ nodes }) => nodes[0].channels = 2, /differ in shape/],
      [({ nodes }) => nodes[2].inputs = ["0"], /nothing reads its node "1"/],
      [({ nodes }) => nodes[2].op = "join", /gives 2 channels on 16 points/],
      [(network) => network.history = 1e9, /history is 1000000000/],
    ];
    for (const [damage, message] of damages) {
      const network = JSON.parse(metadata.network);
      damage(network);
      await writeSafetensors(path, { tensors, metadata: { ...metadata, network: JSON.stringify(network) } });
      await assert.rejects(readModel(path), { name: "InputError", message });
    }
    await writeSafetensors(path, { tensors, metadata: { ...metadata, equation: "[[{}]]" } });
    await assert.rejects(readModel(path), /equation entry is damaged/);
  }));

Deno.test("a model with a forcing, a stream function and its own parameters is stored whole, on a rectangle", () =>
  inFolder(async (folder) => {
    const parameters = { points: 16, pointsY: 8, lengthY: Math.PI, mode: 1, drag: 0.2 },
      path = join(folder, "model.safetensors");
    const system = builtInSystem("kolmogorov", parameters);
    const model = await train(system, recipeFor(system, "quick", { updates: 6 }), ENGINE, { seed: 1 });
    await writeModel(path, model, system);
    assert.deepEqual(await readModel(path), model);
    const other = (change) => builtInSystem("kolmogorov", { ...parameters, ...change });
    assert.throws(
      () => checkModelFits(model, other({ drag: 0.1 })),
      /needs drag 0\.2, found 0\.1\. Train one with --param drag=0\.1/,
    );
    assert.throws(() => checkModelFits(model, other({ pointsY: 16 })), /needs pointsY 8, found 16/);
  }));

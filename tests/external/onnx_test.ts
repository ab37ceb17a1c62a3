import { join } from "node:path";
import { Random } from "../../runtime/support/random.ts";
import { loadContender } from "../../surrogate/external/load_contender.ts";
import { modelFingerprint } from "../../surrogate/external/model_fingerprint.ts";
import { exportOnnx } from "../../surrogate/interchange/export_onnx.ts";
import { readOnnxOrigin } from "../../surrogate/interchange/onnx_origin.ts";
import { denseed } from "../../surrogate/networks/denseed.ts";
import { initialWeights } from "../../surrogate/networks/network.ts";
import { builtInSystem, PAPER_SYSTEMS } from "../../systems/catalogue.ts";
import { framesOfCases } from "../../systems/contender.ts";
import { stateSize } from "../../systems/system.ts";
import { assert, assertAtMost, maxDifference } from "../assert.ts";
import { inFolder } from "../cli/run_cli.ts";
import { ONNX, projectPath, PYTHON } from "../needs.ts";
import { readNpz } from "../read_arrays.ts";
import { python, writeOnnxModels } from "./helpers.ts";

const ks = builtInSystem("ks");

async function writeUntrained(path: string, system = ks) {
  const head = { kind: "increment", scale: 0.1, centred: true } as const;
  await Deno.writeFile(
    path,
    exportOnnx(system, { head, weights: initialWeights(denseed(system), new Random(0)) }),
  );
}

for (const name of PAPER_SYSTEMS) {
  Deno.test(
    `the exported ${name} network gives PyTorch's output in ONNX Runtime`,
    { ignore: !ONNX },
    () =>
      inFolder(async (folder) => {
        const system = builtInSystem(name), path = join(folder, "network.onnx");
        const golden = await readNpz(projectPath(`tests/golden/${name}-network.npz`));
        const weights = Object.fromEntries(
          Object.entries(golden).map((
            [key, { data }],
          ) => [key.replace("weight.", ""), Float32Array.from(data)]),
        );
        await Deno.writeFile(path, exportOnnx(system, { head: { kind: "state" }, weights }));
        const layout = { cases: 3, state: stateSize(system) };
        const history = weights.window.length / (3 * layout.state);
        const request = { name, path, options: { "input-frames": String(history) } };
        await using model = await loadContender(request, system, { threads: 1 });
        const rollout = await model.contender.open({ cases: 3, frames: 1 });
        await rollout.start(
          framesOfCases(weights.window, layout, history - 1, 1),
          framesOfCases(weights.window, layout, 0, history - 1),
        );
        assertAtMost(maxDifference(await rollout.advance(1), golden.eval_output.data), 1e-5);
      }),
  );
}

Deno.test(
  "an export passes ONNX's own checker, with shape inference",
  { ignore: !PYTHON },
  () =>
    inFolder(async (folder) => {
      const paths = PAPER_SYSTEMS.map((name) => join(folder, `${name}.onnx`));
      for (const [i, name] of PAPER_SYSTEMS.entries()) await writeUntrained(paths[i], builtInSystem(name));
      await python(
        "import onnx, sys\nfor path in sys.argv[1:]: onnx.checker.check_model(path, True)",
        ...paths,
      );
    }),
);

Deno.test("an export remembers its system and parameters, and is refused for others", () =>
  inFolder(async (folder) => {
    const path = join(folder, "ks.onnx");
    await writeUntrained(path, builtInSystem("ks", { length: 50 }));
    const { system, parameters } = await readOnnxOrigin(path);
    assert.deepEqual({ system, parameters }, {
      system: "ks",
      parameters: { length: 50, points: 96, dt: 0.1 },
    });
    await assert.rejects(loadContender(path, ks), /its length is 50.*--length 50/);
    await assert.rejects(loadContender(path, builtInSystem("burgers1d", { points: 96 })), /made for ks/);
  }));

Deno.test(
  "text and a truncated file are refused as ONNX models",
  { ignore: !ONNX },
  () =>
    inFolder(async (folder) => {
      const path = join(folder, "broken.onnx");
      await writeUntrained(path);
      for (
        const bytes of [(await Deno.readFile(path)).slice(0, 5000), new TextEncoder().encode("version 1"), []]
      ) {
        await Deno.writeFile(path, Uint8Array.from(bytes));
        await assert.rejects(loadContender(path, ks), { name: "InputError", message: /broken\.onnx/ });
      }
    }),
);

Deno.test("a fixed batch, float64 and a history axis are taken, and wrong shapes refused", {
  ignore: !ONNX || !PYTHON,
}, () =>
  inFolder(async (folder) => {
    await writeOnnxModels(folder, [
      ["fixed", "(double[2,3,1,96] x) => (double[2,1,96] y)", "y = ReduceSum<keepdims=0, axes=[1]>(x)"],
      ["split", "(float[n,3,1,1,m] x) => (float[n,m] y)", "y = ReduceSum<keepdims=0, axes=[1,2,3]>(x)"],
      ["grid", "(float[n,1,128] x) => (float[n,1,128] y)", "y = Neg(x)"],
      ["output", "(float[n,2,96] x) => (float[n,2] y)", "y = ReduceSum<keepdims=0, axes=[2]>(x)"],
      ["inputs", "(float[n,1,96] x, float[1] t) => (float[n,1,96] y)", "y = Add(x, t)"],
      ["whole", "(int32[n,1,96] x) => (int32[n,1,96] y)", "y = Neg(x)"],
    ]);
    const load = (name: string) => loadContender(join(folder, `${name}.onnx`), ks, { threads: 1 });
    for (const name of ["fixed", "split"]) {
      await using model = await load(name);
      assert.match(model.facts.inferred.join(), /a history of 3 states.*copies of the initial state/);
      const rollout = await model.contender.open({ cases: 3, frames: 2 });
      await rollout.start(Float64Array.from({ length: 3 * 96 }, (_, i) => Math.floor(i / 96) + 1));
      const frames = await rollout.advance(2);
      assert.deepEqual([...frames.filter((_, i) => i % 96 === 95)], [3, 5, 6, 10, 9, 15]);
    }
    await assert.rejects(load("grid"), /its input is \[n, 1, 128\].*--points/);
    await assert.rejects(load("output"), /gave \[3, 2\]. Return \[3, 1, 96\]/);
    await assert.rejects(load("inputs"), /its inputs are \[x,t\]/);
    await assert.rejects(load("whole"), /its input x is int32/);
  }));

Deno.test("a fingerprint follows an ONNX model's external weights and its options, and not its name", {
  ignore: !PYTHON,
}, () =>
  inFolder(async (folder) => {
    const path = join(folder, "model.onnx");
    await writeUntrained(path);
    await python(
      `import onnx, sys
onnx.save(onnx.load(sys.argv[1]), sys.argv[1], save_as_external_data=True, location="weights", size_threshold=0)`,
      path,
    );
    const before = await modelFingerprint(path);
    assert.equal(await modelFingerprint({ name: "other", path }), before);
    assert.notEqual(
      await modelFingerprint({ name: "other", path, options: { output: "increment" } }),
      before,
    );
    const weights = await Deno.readFile(join(folder, "weights"));
    weights[100] ^= 1;
    await Deno.writeFile(join(folder, "weights"), weights);
    assert.notEqual(await modelFingerprint(path), before);
  }));

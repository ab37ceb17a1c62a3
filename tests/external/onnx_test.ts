import { join } from "node:path";
import { Random } from "../../runtime/support/random.ts";
import { loadContender } from "../../surrogate/external/load_contender.ts";
import { openOnnxStepper } from "../../surrogate/external/onnx_stepper.ts";
import { exportOnnx } from "../../surrogate/interchange/export_onnx.ts";
import { readOnnxOrigin } from "../../surrogate/interchange/onnx_origin.ts";
import { denseed } from "../../surrogate/networks/denseed.ts";
import { initialWeights } from "../../surrogate/networks/network.ts";
import { builtInSystem, SYSTEM_NAMES } from "../../systems/catalogue.ts";
import { assert, assertAtMost, maxDifference } from "../assert.ts";
import { inFolder } from "../cli/run_cli.ts";
import { ONNX, projectPath, PYTHON } from "../needs.ts";
import { readNpz } from "../read_arrays.ts";

const ks = builtInSystem("ks");

async function python(script: string, ...args: string[]) {
  const { success, stderr } = await new Deno.Command(PYTHON!, { args: ["-c", script, ...args] }).output();
  assert.ok(success, new TextDecoder().decode(stderr));
}

async function writeUntrained(path: string, system = ks) {
  const head = { kind: "increment", scale: 0.1, centred: true } as const;
  await Deno.writeFile(
    path,
    exportOnnx(system, { head, weights: initialWeights(denseed(system), new Random(0)) }),
  );
}

for (const name of SYSTEM_NAMES) {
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
        const stepper = await openOnnxStepper(path, system, 1);
        assert.equal(stepper.history, denseed(system).history);
        assertAtMost(maxDifference(await stepper.step(weights.window, 3), golden.eval_output.data), 1e-5);
        stepper.close!();
      }),
  );
}

Deno.test(
  "an export passes ONNX's own checker, with shape inference",
  { ignore: !PYTHON },
  () =>
    inFolder(async (folder) => {
      const paths = SYSTEM_NAMES.map((name) => join(folder, `${name}.onnx`));
      for (const [i, name] of SYSTEM_NAMES.entries()) await writeUntrained(paths[i], builtInSystem(name));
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
    assert.deepEqual(await readOnnxOrigin(path), {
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
    await python(
      `import onnx, sys
for name, signature, body in [
    ("fixed", "(double[2,3,1,96] x) => (double[2,1,96] y)", "y = ReduceSum<keepdims=0, axes=[1]>(x)"),
    ("grid", "(float[n,1,128] x) => (float[n,1,128] y)", "y = Neg(x)"),
    ("output", "(float[n,2,96] x) => (float[n,2,96] y)", "y = Neg(x)"),
    ("inputs", "(float[n,1,96] x, float[1] t) => (float[n,1,96] y)", "y = Add(x, t)"),
]:
    text = '<ir_version: 7, opset_import: ["": 12]> g ' + signature + " {" + body + "}"
    onnx.save(onnx.parser.parse_model(text), f"{sys.argv[1]}/{name}.onnx")`,
      folder,
    );
    const load = (name: string) => loadContender(join(folder, `${name}.onnx`), ks, { threads: 1 });
    const rollout = await (await load("fixed")).contender.open({ cases: 3, frames: 2 });
    await rollout.start(Float64Array.from({ length: 3 * 96 }, (_, i) => Math.floor(i / 96) + 1));
    const frames = await rollout.advance(2);
    assert.deepEqual([...frames.filter((_, i) => i % 96 === 95)], [3, 5, 6, 10, 9, 15]);
    rollout.close();
    await assert.rejects(load("grid"), /its input is \[n, 1, 128\].*--points/);
    await assert.rejects(load("output"), /its output is float32 \[2, 2, 96\]/);
    await assert.rejects(load("inputs"), /its inputs are \[x,t\]/);
  }));

import { join } from "node:path";
import { readModel, writeModel } from "../../surrogate/model_file.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { assert, assertAtMost, maxDifference } from "../assert.ts";
import { ONNX, projectPath, PYTHON } from "../needs.ts";
import { readNpy } from "../read_arrays.ts";
import { inFolder, refuses, succeeds } from "./run_cli.ts";
import { LIGHT, words, writeWaves } from "./samples.ts";

Deno.test("a trained model serves predict and export", (test) =>
  inFolder(async (cwd) => {
    const run = (line: string) => succeeds(words(line), { cwd });
    const read = async (name: string) => (await readNpy(join(cwd, name))).data;
    const predict = `predict ks --initial u.npy --steps 5 ${LIGHT}`;
    await writeWaves(join(cwd, "u.npy"), 3, 32);
    await run(
      `train ks --length 22 --points 32 --updates 40 --stencils central6-flux --calibrate 2 --out m.safetensors ${LIGHT}`,
    );
    const model = await readModel(join(cwd, "m.safetensors")), { posterior, training } = model;

    await test.step("training leaves only the model, whose recorded command makes it again", async () => {
      assert.deepEqual([...Deno.readDirSync(cwd)].map(({ name }) => name).sort(), ["m.safetensors", "u.npy"]);
      assert.equal(training!.recipe.discretisation, "central6-flux");
      await run(training!.command!.replace("fairstep ", ""));
      const again = await readModel(join(cwd, "ks.safetensors"));
      assert.deepEqual([again.weights, again.posterior], [model.weights, posterior]);
    });

    await test.step("predict needs no flags for what the model remembers", async () => {
      await run(`${predict} --model m.safetensors --out p.npy`);
      const { shape, data } = await readNpy(join(cwd, "p.npy"));
      assert.deepEqual(shape, [3, 6, 1, 32]);
      assert.deepEqual(data.slice(6 * 32, 7 * 32), Float32Array.from((await read("u.npy")).slice(32, 64)));
    });

    await test.step("σ carries the fitted scale, which --from fits again", async () => {
      const raw = { ...model, posterior: { ...posterior!, calibration: undefined } };
      await writeModel(join(cwd, "raw.safetensors"), raw, builtInSystem("ks", model.parameters));
      for (const name of ["m", "raw"]) {
        await run(
          `${predict} --model ${name}.safetensors --samples 4 --out ${name}.npy --std-out ${name}-sigma.npy`,
        );
      }
      const [scaled, plain] = [await read("m-sigma.npy"), await read("raw-sigma.npy")];
      assert.deepEqual(await read("m.npy"), await read("raw.npy"));
      assert.ok(plain.every((sigma, i) => i % (6 * 32) < 32 ? sigma === 0 : sigma > 0));
      assert.deepEqual(scaled, plain.map((sigma) => sigma * posterior!.calibration!.scale));
      await run(`train ks --from raw.safetensors --calibrate 2 --out refitted.safetensors ${LIGHT}`);
      assert.deepEqual(await readModel(join(cwd, "refitted.safetensors")), model);
    });

    await test.step({
      name: "its ONNX export predicts alike",
      ignore: !ONNX,
      async fn() {
        await run("export ks --model m.safetensors --out m.onnx");
        await run("predict ks --initial u.npy --steps 5 --model m.onnx --out onnx.npy");
        assertAtMost(maxDifference(await read("onnx.npy"), await read("p.npy")), 1e-5);
      },
    });

    await test.step("wrong turns are refused", async () => {
      await writeWaves(join(cwd, "fine.npy"), 1, 128);
      const rest = "--model m.safetensors --steps 1 --out x.npy";
      const turns: [string, RegExp][] = [
        [
          `predict ks --initial fine.npy ${rest}`,
          /it needs 32 points, found 128\. Train one with --points 128/,
        ],
        [`predict burgers1d --initial u.npy ${rest}`, /trained for another system/],
        [`predict ks --initial u.npy ${rest} --dt 0.2`, /needs dt 0.1, found 0.2/],
        [`predict ks --initial u.npy ${rest} --std-out s.npy`, /without --samples/],
        [`predict ks --initial u.npy ${rest} --samples 2 --std-out ./x.npy`, /one file/],
        ["predict ks --initial u.npy --model u.npy --steps 1 --out x.npy", /Cannot read .*u\.npy/],
        ["train ks --out m.safetensors", /exists already/],
        ["train ks --out x.safetensors --stencils central3-skew", /no such choice/],
        ["train ks --out x.safetensors --points 33", /even number/],
        ["train ks --out x.safetensors --from m.safetensors", /Add --calibrate/],
      ];
      for (const [line, message] of turns) await refuses(words(line), message, { cwd });
    });
  }));

Deno.test("predict takes the bundled model by default, and a module on the file's own grid", () =>
  inFolder(async (cwd) => {
    await writeWaves(join(cwd, "u.npy"), 1, 96);
    const rest = words("--initial u.npy --steps 2 --threads 1 --force --out");
    const changeOf = async (...line: string[]) => {
      await succeeds([...line, ...rest, "p.npy"], { cwd });
      return (await readNpy(join(cwd, "p.npy"))).data;
    };
    const truth = await changeOf("solve", "ks", "--engine", "wasm");
    const change = maxDifference(truth.subarray(0, 96), truth.subarray(-96));
    assertAtMost(maxDifference(await changeOf("predict", "ks", "--engine", "wasm"), truth), change / 2);
    const stepped = await changeOf(
      "predict",
      "burgers1d",
      "--model",
      projectPath("examples/lax_friedrichs.ts"),
    );
    assertAtMost(maxDifference(stepped, await changeOf("solve", "burgers1d", "--engine", "wasm")), 0.05);
  }));

Deno.test(
  "a Fourier operator exported from PyTorch beats 'nothing changes'",
  { ignore: !ONNX || !PYTHON },
  () =>
    inFolder(async (cwd) => {
      const run = (line: string) => succeeds(words(line), { cwd }), system = "ks --length 22 --points 32";
      await run(`cases ${system} --set training --cases 8 --steps 200 --out training ${LIGHT}`);
      await run(`cases ${system} --cases 3 --steps 10 --out test ${LIGHT}`);
      const args = [
        projectPath("examples/fourier_operator.py"),
        ...words("training/truth.npy fno.onnx --updates 400"),
      ];
      const { success, stderr } = await new Deno.Command(PYTHON!, {
        args,
        cwd,
        env: { OMP_NUM_THREADS: "1" },
      }).output();
      assert.ok(success, new TextDecoder().decode(stderr));
      await Deno.writeTextFile(join(cwd, "still.ts"), "export default () => ({ step: (states) => states });");
      const errors = [];
      for (const model of ["fno.onnx", "still.ts"]) {
        await run(
          `predict ${system} --model ${model} --initial test/initial.npy --steps 10 --out p.npy --force`,
        );
        errors.push(
          JSON.parse((await run(`score ${system} --truth test/truth.npy --prediction p.npy --json`)).stdout)
            .mse.mean,
        );
      }
      assertAtMost(errors[0], errors[1] / 4);
    }),
);

import { join } from "node:path";
import { loadSystem, predict, readModel } from "../../mod.ts";
import { writeNpy } from "../../runtime/formats/npy.ts";
import { assert } from "../assert.ts";
import { inFolder, refuses, succeeds } from "../cli/run_cli.ts";

/** A wave of mode 1, and a tenth as much of another mode, which then holds 1/101 of the energy. */
const stateWith = (mode) => ({
  shape: [1, 1, 64],
  data: Float64Array.from(
    { length: 64 },
    (_, x) => Math.sin(2 * Math.PI * x / 64) + 0.1 * Math.cos(2 * Math.PI * mode * x / 64),
  ),
});

Deno.test("a one-step mlp is refused on states with modes that it does not read", () =>
  inFolder(async (cwd) => {
    const words = (line) => `${line} --engine wasm --threads 1`.split(" ");
    await succeeds(
      words(
        "train burgers1d --points 64 --nu 0.05 --dt 0.5 --steps 1 --network mlp --loss data --profile smoke " +
          "--updates 5 --examples 200 --out mlp.safetensors",
      ),
      { cwd },
    );
    const system = await loadSystem("burgers1d", { points: 64, nu: 0.05, dt: 0.5 });
    const model = await readModel(join(cwd, "mlp.safetensors"));
    const run = (mode, steps) =>
      predict(system, model, stateWith(mode), steps, { engine: "wasm", threads: 1 });
    assert.deepEqual((await run(4, 1)).shape, [1, 2, 1, 64]);
    await assert.rejects(run(5, 1), /reads only 5 Fourier modes, and higher ones hold 0.99%/);
    await assert.rejects(run(4, 2), /Cannot take 2 steps/);

    await writeNpy(join(cwd, "rough.npy"), stateWith(5));
    const command = "predict burgers1d --model mlp.safetensors --initial rough.npy --out out.npy --steps";
    await refuses(words(`${command} 1`), /mlp:inputs=N/, { cwd });
    await refuses(words(`${command} 2`), /Cannot take 2 steps/, { cwd });
  }));

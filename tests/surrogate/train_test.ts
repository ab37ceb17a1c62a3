import { existsSync } from "node:fs";
import { join } from "node:path";
import { testStates } from "../../solvers/truth/test_states.ts";
import { cpuEngine } from "../../surrogate/engines/cpu/cpu_engine.ts";
import { readModel, writeModel } from "../../surrogate/model_file.ts";
import { checkModelFits } from "../../surrogate/model_identity.ts";
import { networkContender } from "../../surrogate/predict.ts";
import { recipeFor } from "../../surrogate/training/recipe.ts";
import { train } from "../../surrogate/training/train.ts";
import { builtInSystem, loadSystem } from "../../systems/catalogue.ts";
import { assert, assertAtMost, meanSquareDifference } from "../assert.ts";
import { inFolder } from "../cli/run_cli.ts";
import { CPU_TARGETS } from "../cpu_targets.ts";
import { projectPath } from "../needs.ts";
import { roll } from "../roll.ts";
import { truthContender } from "../truth_contender.ts";

const ks = builtInSystem("ks");
const untimed = (model) => ({ ...model, training: { ...model.training, seconds: 0, swagSeconds: 0 } });

function assertFalls({ training: { curve } }, factor) {
  const residuals = curve.filter(({ phase }) => phase === "train").map(({ residual }) => residual);
  assertAtMost(residuals.at(-1), residuals[0] / factor, "the last residual");
}

for (const { target, ignore } of CPU_TARGETS) {
  const test = (name, fn) => Deno.test(`${target.engine}: ${name}`, { ignore }, () => fn(cpuEngine(target)));

  test("the tuned recipe cuts the residual, and further with SOAP than with Adam", async (engine) => {
    const trained = (optimizer) =>
      train(ks, recipeFor(ks, "quick", { updates: 800, optimizer }), engine, { seed: 1 });
    const adam = await trained("adam"), soap = await trained("soap");
    assertFalls(adam, 5);
    assertAtMost(soap.training.curve.at(-1).residual, adam.training.curve.at(-1).residual / 1.5);
  });

  test("the paper's recipe cuts the residual and learns β", async (engine) => {
    const model = await train(ks, recipeFor(ks, "smoke", { name: "paper", epochs: 6 }), engine, { seed: 1 });
    assertFalls(model, 2);
    assert.ok(model.weights.log_beta[0] < -Math.log(0.2 * ks.dt ** 3) - 0.01);
  });

  for (const example of ["kdv", "reaction_diffusion"]) {
    test(`the ${example} example learns its equation, with no hand-written gradient`, async (engine) => {
      const system = await loadSystem(projectPath(`examples/${example}.ts`));
      const model = await train(system, recipeFor(system, "quick", { updates: 500 }), engine, { seed: 1 });
      const initial = await testStates(system, target, { seed: 0, set: "test", cases: 1 });
      const [truth] = await roll(truthContender(system, target), system, initial, 20);
      const [predicted] = await roll(networkContender(system, model, engine), system, initial, 20);
      assertAtMost(
        meanSquareDifference(predicted[19], truth[19]),
        meanSquareDifference(initial, truth[19]) / 10,
        "MSE",
      );
    });
  }

  test("a run that is broken off in either phase resumes to the same bits, and another seed differs", (engine) =>
    inFolder(async (folder) => {
      const recipe = recipeFor(ks, "quick", { updates: 120 }), checkpoint = join(folder, "checkpoint");
      const unbroken = await train(ks, recipe, engine, { seed: 1 });
      const options = { seed: 1, checkpoint, checkpointSeconds: 0 }, resumedAt = [];
      for (const share of [0.3, 0.96]) {
        let first = true;
        const onProgress = (done, total) => {
          if (first) resumedAt.push(done);
          first = false;
          if (done > share * total) throw new Error("broken off");
        };
        await assert.rejects(train(ks, recipe, engine, { ...options, onProgress }), /broken off/);
      }
      assert.ok(resumedAt[0] === 0 && resumedAt[1] > 0);
      assert.deepEqual(untimed(await train(ks, recipe, engine, options)), untimed(unbroken));
      assert.ok(!existsSync(checkpoint));
      assert.notDeepEqual((await train(ks, recipe, engine, { seed: 2 })).weights, unbroken.weights);
    }));
}

Deno.test("a model file gives back the whole model, and refuses a system it was not trained for", () =>
  inFolder(async (folder) => {
    const system = builtInSystem("ks", { points: 20, length: 15 }), path = join(folder, "model.safetensors");
    const model = await train(
      system,
      recipeFor(system, "quick", { updates: 10 }),
      cpuEngine({ engine: "wasm", threads: 1 }),
      { seed: 1 },
    );
    model.posterior.calibration = { scale: 2.5, cases: 4, steps: 200, draws: 30 };
    await writeModel(path, model, system);
    assert.deepEqual(await readModel(path), model);
    assert.throws(
      () => checkModelFits(model, builtInSystem("ks", { length: 15 })),
      /needs points 20, found 96\. Train one with --points 96/,
    );
    assert.throws(() => checkModelFits(model, builtInSystem("burgers1d")), /trained for another system/);
  }));

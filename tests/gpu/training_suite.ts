import type { GpuEngineName } from "../../runtime/devices/device.ts";
import { maxAbs, splitEvenly } from "../../runtime/support/arrays.ts";
import type { Engine } from "../../surrogate/engines/engine.ts";
import { residualLoss } from "../../surrogate/losses/residual.ts";
import type { Model } from "../../surrogate/model.ts";
import { denseed } from "../../surrogate/networks/denseed.ts";
import { withHead } from "../../surrogate/networks/head.ts";
import { networkContender, openEnsemble } from "../../surrogate/predict.ts";
import { train } from "../../surrogate/training/train.ts";
import { builtInSystem, loadSystem } from "../../systems/catalogue.ts";
import { assert, assertAtMost, assertNear, maxDifference } from "../assert.ts";
import { projectPath } from "../needs.ts";
import { curvaturesOf } from "../surrogate/engine_suite.ts";
import { open, testOn } from "./devices.ts";
import { framesOf, HEAD, SMALL, smallRecipe, statesFor, UPDATE, weightsFor } from "./small_work.ts";

const residuals = (model: Model) => model.training!.curve.map(({ residual }) => residual!);

async function drawsOf(model: Model, engine: Engine) {
  const ensemble = await openEnsemble(SMALL, model, engine, { draws: 3, seed: 0 }, { cases: 2, frames: 4 });
  try {
    await ensemble.start(statesFor(SMALL, 2));
    return [...(await ensemble.advance(4)).draws];
  } finally {
    ensemble.close();
  }
}

export function trainingSuite(name: GpuEngineName) {
  const test = testOn(name);
  const engines = async () => [(await open(name)).engine, (await open("wasm")).engine];

  test("the loss falls as on the CPU, and each engine predicts alike from the other's network and posterior", async () => {
    const [gpu, cpu] = await engines();
    const ours = await train(SMALL, smallRecipe(50), gpu, { seed: 1 });
    const theirs = await train(SMALL, smallRecipe(50), cpu, { seed: 1 });
    assertAtMost(residuals(ours).at(-1)!, residuals(ours)[0] / 1.5);
    // The two runs are the same until SOAP first turns its bases, which rounding can tip.
    residuals(ours).forEach((value, i) =>
      assertNear(value / residuals(theirs)[i], 1, i ? 0.25 : 1e-3, `point ${i}`)
    );
    assert.ok(ours.posterior!.variance["0.kernel"].every((value) => value > 0));

    for (const model of [ours, theirs]) {
      const frames = (engine: Engine) =>
        framesOf(networkContender(SMALL, model, engine), statesFor(SMALL, 2), 2, [10]);
      assertAtMost(maxDifference(await frames(gpu), await frames(cpu)), 1e-4);
      assertAtMost(maxDifference(await drawsOf(model, gpu), await drawsOf(model, cpu)), 1e-4);
    }
  });

  for (const [example, points] of [["kdv", 32], ["reaction_diffusion", 8]] as const) {
    test(`the ${example} example trains as on the CPU, with no hand-written gradient`, async () => {
      const system = await loadSystem(projectPath(`examples/${example}.ts`), { points });
      const [gpu, cpu] = await engines(), recipe = { ...smallRecipe(6, system), optimizer: "adam" as const };
      const ours = residuals(await train(system, recipe, gpu, { seed: 1 }));
      const theirs = residuals(await train(system, recipe, cpu, { seed: 1 }));
      ours.forEach((value, i) => assertNear(value / theirs[i], 1, 0.01, `point ${i}`));
    });
  }

  test("with long waves stressed, 2D gradients and SOAP's curvature are the CPU's", async () => {
    const system = builtInSystem("burgers2d", { points: 8, nu: 0.05 }), results = [];
    for (const engine of await engines()) {
      const trainer = await engine.openTrainer({
        network: withHead(denseed(system), { ...HEAD, centred: false }),
        weights: weightsFor(system),
        loss: residualLoss(system, "upwind"),
        pool: 3,
        batch: 2,
        unroll: 1,
        optimizer: { kind: "soap", beta1: 0.9, beta2: 0.99 },
        longWaves: { reach: 2, gain: 5 },
      });
      trainer.restart(UPDATE.slots, splitEvenly(statesFor(system, 2), 2));
      trainer.update({ ...UPDATE, steps: 1, dt: system.dt, clip: 0.01 });
      const { objective } = await trainer.takeLosses();
      // An axis of length 1 has nothing to turn, and the CPU keeps no curvature for it.
      const curvature = (await curvaturesOf(trainer)).filter(({ length }) => length > 1);
      results.push([[objective], (await trainer.gradients())["0.kernel"], ...curvature]);
      trainer.close();
    }
    const [ours, theirs] = results;
    theirs.forEach((expected, i) =>
      assertAtMost(maxDifference(ours[i], expected), 1e-3 * maxAbs(expected), `result ${i}`)
    );
  });
}

// Prints what one DenseED update of the tuned recipe costs the host on the webgpu engine. It uses a card's kernels on
// any device, since a software GPU's own need copies between the dispatches.
//
//     deno run --allow-all tools/webgpu_updates.ts [SYSTEM…]
import { describeDevice } from "../runtime/devices/device.ts";
import { sharedGpu } from "../runtime/devices/webgpu/open_gpu.ts";
import { CARD_COSTS } from "../runtime/devices/webgpu/tasks/tile_cost.ts";
import { range } from "../runtime/support/arrays.ts";
import { Random } from "../runtime/support/random.ts";
import type { Update } from "../surrogate/engines/engine.ts";
import { webgpuEngine } from "../surrogate/engines/webgpu/webgpu_engine.ts";
import { buildNetwork } from "../surrogate/networks/catalogue.ts";
import { withHead } from "../surrogate/networks/head.ts";
import { recipeFor, type TunedRecipe } from "../surrogate/training/recipe.ts";
import { tunedPlan } from "../surrogate/training/tuned_plan.ts";
import { builtInSystem, PAPER_SYSTEMS } from "../systems/catalogue.ts";

const UPDATES = 15;

const gpu = await sharedGpu();
console.log(describeDevice(gpu.device));
for (const name of Deno.args.length > 0 ? Deno.args : PAPER_SYSTEMS) {
  const system = builtInSystem(name);
  const network = buildNetwork(system);
  const recipe = recipeFor(system, "quick") as TunedRecipe;
  const random = new Random(0, "host time");
  const states = range(recipe.batch).map(() => new Float32Array(system.trainingState(random)));
  const plan = tunedPlan(recipe, { system, network, seed: 0, states });
  const weights = plan.initialWeights(random);
  const trainer = await webgpuEngine(gpu, CARD_COSTS).openTrainer({
    ...plan.trainer,
    network: withHead(network, plan.head),
    weights,
  });
  const slots = Int32Array.from(range(recipe.batch));
  trainer.restart(slots, states);

  for (const batchStatistics of [true, false]) {
    const objective = { kind: "rms" } as const;
    const update: Update = {
      slots,
      steps: recipe.unroll,
      batchStatistics,
      dt: system.dt,
      objective,
      rate: 1e-4,
      betaRate: 0,
      clip: 1,
    };
    const before = { ...gpu.counts };
    const milliseconds: number[] = [];
    for (const _ of range(UPDATES)) {
      const began = performance.now();
      trainer.update(update);
      trainer.restart(slots, states, 2 * system.amplitude);
      milliseconds.push(performance.now() - began);
      // A software GPU would otherwise compete with the host for its cores.
      await trainer.takeLosses();
    }
    const median = milliseconds.sort((a, b) => a - b)[UPDATES >> 1];
    const dispatches = (gpu.counts.dispatches - before.dispatches) / UPDATES;
    const statistics = batchStatistics ? "batch" : "running";
    console.log(
      `${name}, ${statistics} statistics: ${dispatches} dispatches, ${median.toFixed(2)} ms of host time`,
    );
  }
  trainer.close();
}

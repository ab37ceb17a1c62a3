// What the webgpu engine asks of a device, for the real networks and recipes. The device here only counts.
import { Gpu } from "../../runtime/devices/webgpu/gpu.ts";
import { loopTurns } from "../../runtime/devices/webgpu/tasks/loop_turns.ts";
import { Random } from "../../runtime/support/random.ts";
import { webgpuEngine } from "../../surrogate/engines/webgpu/webgpu_engine.ts";
import { buildNetwork, NETWORK_NAMES } from "../../surrogate/networks/catalogue.ts";
import { withHead } from "../../surrogate/networks/head.ts";
import { initialWeights, stateSizeOf } from "../../surrogate/networks/network.ts";
import { recipeFor } from "../../surrogate/training/recipe.ts";
import { tunedPlan } from "../../surrogate/training/tuned_plan.ts";
import { BUILT_IN_SYSTEMS, builtInSystem } from "../../systems/catalogue.ts";
import { assert, assertAtMost } from "../assert.ts";
import { HEAD } from "./small_work.ts";

/** Answers every call with itself, as a card with the least limits that WebGPU allows would be asked. */
function countingGpu() {
  const shaders = [];
  const own = {
    then: undefined,
    lost: new Promise(() => {}),
    popErrorScope: () => null,
    createShaderModule: ({ code }) => shaders.push(code),
    createBuffer: ({ size }) => ({
      size,
      destroy() {},
      unmap() {},
      mapAsync: () => Promise.resolve(),
      getMappedRange: (_, bytes = size) => new ArrayBuffer(bytes),
    }),
  };
  const anything = new Proxy(() => anything, { get: (_, name) => name in own ? own[name] : anything });
  const limits = { bufferNumbers: 2 ** 25, loopTurns: Infinity };
  return {
    shaders,
    gpu: new Gpu(anything, { kind: "GPU", description: "a counter", software: false }, limits),
  };
}

async function counted(gpu, work) {
  const before = { ...gpu.counts };
  await work();
  return Object.fromEntries(Object.entries(gpu.counts).map(([name, count]) => [name, count - before[name]]));
}

function assertPortable(shaders) {
  for (const code of shaders) {
    assertAtMost(code.match(/@binding/g).length, 8, "storage buffers");
    assertAtMost(16 * (code.match(/array<vec4f, (\d+)>/)?.[1] ?? 0), 16384, "shared bytes");
    assertAtMost(Number(code.match(/@workgroup_size\((\d+)\)/)[1]), 256, "threads");
  }
}

Deno.test("webgpu: a run of frames is one submission, with at most a dispatch a layer plus two, whatever the draws", async () => {
  for (const systemName of ["burgers1d", "burgers2d", "kolmogorov"]) {
    for (const name of NETWORK_NAMES) {
      const network = withHead(buildNetwork(builtInSystem(systemName), name), HEAD);
      const weights = initialWeights(network, new Random(0));
      const { gpu, shaders } = countingGpu();
      const rollout = await webgpuEngine(gpu).openRollout(network, [weights, weights, weights], {
        cases: 2,
        frames: 5,
      });
      await rollout.start(new Float32Array(2 * stateSizeOf(network)));
      const layers = network.nodes.filter(({ op }) => op !== "join").length;
      for (const frames of [1, 5]) {
        const { dispatches, submissions, readBacks } = await counted(gpu, () => rollout.advance(frames));
        assertAtMost(dispatches, frames * (layers + 1) + 1, `${systemName} ${name}`);
        assert.deepEqual([submissions, readBacks], [1, 1]);
      }
      rollout.close();
      assert.equal(gpu.counts.liveBuffers, 0);
      assertPortable(shaders);
    }
  }
});

Deno.test("webgpu: a DenseED update of the tuned recipe is one upload and one submission of at most 100 dispatches", async () => {
  for (const name of BUILT_IN_SYSTEMS) {
    const system = builtInSystem(name), network = buildNetwork(system), random = new Random(0);
    const recipe = recipeFor(system, "quick");
    const states = Array(recipe.states).fill(new Float32Array(stateSizeOf(network)));
    const plan = tunedPlan(recipe, { system, network, seed: 0, states });
    const { gpu, shaders } = countingGpu();
    const trainer = await webgpuEngine(gpu).openTrainer({
      ...plan.trainer,
      network: withHead(network, plan.head),
      weights: plan.initialWeights(random),
    });
    // The early rounds use the batch's statistics, which takes the most dispatches. They include the restarts.
    await plan.train[0].run(trainer);
    trainer.turnBases = () => Promise.resolve();
    const { updates, run } = plan.train[1];
    const counts = await counted(gpu, () => run(trainer));
    assertAtMost(counts.dispatches / updates, 100, name);
    assert.deepEqual([counts.submissions, counts.uploads, counts.readBacks, counts.liveBuffers], [
      updates,
      updates,
      0,
      0,
    ]);
    // That is a fresh state for each case of the batch, and a few numbers.
    assertAtMost(counts.uploadedBytes / updates, 4 * (recipe.batch * (stateSizeOf(network) + 5) + 16), name);
    trainer.close();
    assert.equal(gpu.counts.liveBuffers, 0);
    assertPortable(shaders);
  }
});

Deno.test("webgpu: loops are counted as Mesa counts them, and one without a stated bound is refused", () => {
  const inner = "for (var j = thread; j < min(n - 1u, 130u); j += 64u) { if (j > 0u) { x += 1.0; } }";
  assert.equal(loopTurns(`for (var i = 0u; i < 10u; i++) { ${inner} } ${inner}`), 11 + 10 * 4 + 4);
  for (const loop of ["for (var i = 0u; i < n; i++) {}", "while (true) {}", "loop {}"]) {
    assert.throws(() => loopTurns(loop), /states no bound/);
  }
});

// The paths of the webgpu engine that the shared suites' small work on this device would not take.
import { openGpu, sharedGpu } from "../../runtime/devices/webgpu/open_gpu.ts";
import { CARD_COSTS } from "../../runtime/devices/webgpu/tasks/tile_cost.ts";
import { maxAbs, range, splitEvenly } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { webgpuEngine } from "../../surrogate/engines/webgpu/webgpu_engine.ts";
import { dataLoss } from "../../surrogate/losses/data.ts";
import { residualLoss } from "../../surrogate/losses/residual.ts";
import { withHead } from "../../surrogate/networks/head.ts";
import { stateSizeOf } from "../../surrogate/networks/network.ts";
import { NetworkBuilder } from "../../surrogate/networks/network_builder.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { assert, assertAtMost, maxDifference } from "../assert.ts";
import { GRAPHS, weightsOf } from "../surrogate/graphs.ts";
import { open, testOn } from "./devices.ts";
import { framesOf, HEAD, SMALL, UPDATE } from "./small_work.ts";

const test = testOn("webgpu");
const ADAM = { kind: "adam", beta1: 0.9, beta2: 0.99 };

function noise(length, name) {
  const random = new Random(0, name);
  return Float32Array.from({ length }, () => random.normal());
}

function networkOf(grid, history, build) {
  const net = new NetworkBuilder("test", { name: "test", dims: 1, fields: ["u"], ...grid }, history);
  build(net, net.window);
  return net.network;
}

const TWO_LAYERS = withHead(
  networkOf(SMALL, 2, (net, x) => net.convolution(net.convolution(x, 16, 3), 1, 3, { norm: true })),
  HEAD,
);

/** The objective, gradients, weights and a window after one update of a whole pool. */
async function afterUpdate(engine, network, { batch, steps = 1, loss = dataLoss, ...changes }) {
  const size = stateSizeOf(network), slots = Int32Array.from(range(batch)).reverse();
  const spec = {
    network,
    weights: weightsOf(network),
    loss,
    optimizer: ADAM,
    pool: batch,
    batch,
    unroll: steps,
  };
  const trainer = await engine.openTrainer(spec);
  try {
    trainer.restart(slots, splitEvenly(noise(batch * network.history * size, "windows"), batch));
    const targets = loss.takesTargets ? noise(batch * steps * size, "targets") : undefined;
    trainer.update({ ...UPDATE, slots, steps, targets, rate: 0, ...changes });
    const { log_beta: _, ...gradients } = await trainer.gradients();
    const results = { ...await trainer.weights(), ...gradients, window: await trainer.window(1) };
    return { ...results, losses: Object.values(await trainer.takeLosses()) };
  } finally {
    trainer.close();
  }
}

async function assertUpdatesAsOnCpu(engine, ...work) {
  const ours = await afterUpdate(engine, ...work);
  for (const [name, expected] of Object.entries(await afterUpdate((await open("wasm")).engine, ...work))) {
    assertAtMost(maxDifference(ours[name], expected), 1e-3 * maxAbs(expected), name);
  }
}

test("a card's tiles, on grids and channels that fill none of them, give the CPU's gradients", async () => {
  const network = networkOf({ dims: 2, points: 22, pointsY: 14 }, 3, (net, x) => {
    x = net.convolution(net.convolution(x, 21, 5), 37, 3, { stride: 2 });
    net.convolution(x, 1, 3, { norm: true, upsample: true });
  });
  await assertUpdatesAsOnCpu(webgpuEngine(await sharedGpu(), { ...CARD_COSTS, groupsAtOnce: 16 }), network, {
    batch: 5,
  });
});

test("a card's transposed and 1D convolutions, with their endings and for several members, are the CPU's", async () => {
  const card = webgpuEngine(await sharedGpu(), CARD_COSTS), cpu = (await open("wasm")).engine;
  const networks = Object.entries(GRAPHS).filter(([title]) => /^(transposed|bias)/.test(title));
  assert.equal(networks.length, 2);
  for (const [title, network] of networks) {
    await assertUpdatesAsOnCpu(card, network, { batch: 3 });
    const members = [1, 2].map((seed) => weightsOf(network, seed));
    const initial = noise(3 * stateSizeOf(network), "initial");
    const [ours, expected] = await Promise.all(
      [card, cpu].map((engine) =>
        framesOf({ open: (size) => engine.openRollout(network, members, size) }, initial, 3, [2])
      ),
    );
    assertAtMost(maxDifference(ours, expected), 1e-5 * maxAbs(expected), title);
  }
});

test("statistics and gradients over more points than one loop may take are the CPU's", async () => {
  const network = networkOf({ points: 4096 }, 1, (net, x) => net.convolution(x, 1, 3, { norm: true }));
  await assertUpdatesAsOnCpu((await open("webgpu")).engine, network, { batch: 21 });
});

test("a residual with spectral stencils, which span the domain, has the CPU's gradient", async () => {
  const system = builtInSystem("burgers1d", { points: 48 });
  const network = networkOf(system, 1, (net, x) => net.convolution(x, 1, 1));
  const work = { batch: 2, steps: 2, loss: residualLoss(system, "spectral-skew"), dt: system.dt };
  await assertUpdatesAsOnCpu((await open("webgpu")).engine, network, work);
});

test("a batch beyond a buffer is accumulated in parts, unless batch norm needs all of it", async () => {
  const engine = webgpuEngine(await openGpu({ bufferNumbers: 2000 }));
  for (const objective of [{ kind: "rms" }, { kind: "posterior", batchesPerEpoch: 2, dt: 1 }]) {
    await assertUpdatesAsOnCpu(engine, TWO_LAYERS, { batch: 6, steps: 2, batchStatistics: false, objective });
  }
  await assert.rejects(afterUpdate(engine, TWO_LAYERS, { batch: 6 }), {
    name: "InputError",
    message: /batch norm needs a batch of 6 at once, .* allow 3 /,
  });
  await assert.rejects(afterUpdate(engine, TWO_LAYERS, { batch: 60 }), {
    name: "InputError",
    message: /60 windows/,
  });
});

test("a rollout beyond a buffer is split by cases or by members, and may start with fewer cases", async () => {
  const gpu = await openGpu({ bufferNumbers: 2500 }),
    members = range(3).map((seed) => weightsOf(TWO_LAYERS, seed));
  const on = (engine) => ({ open: (size) => engine.openRollout(TWO_LAYERS, members, size) });
  for (const [cases, started] of [[7, 7], [7, 5], [2, 2], [2, 1]]) {
    const work = [noise(started * SMALL.points, "initial"), cases, [3, 1, 2]];
    const expected = await framesOf(on((await open("wasm")).engine), ...work);
    const before = gpu.counts.submissions;
    assertAtMost(maxDifference(await framesOf(on(webgpuEngine(gpu)), ...work), expected), 1e-5);
    assert.ok(gpu.counts.submissions - before > 3);
  }
  await assert.rejects(on(webgpuEngine(gpu)).open({ cases: 1, frames: 1000 }), {
    name: "InputError",
    message: /beyond its limits/,
  });
});

test("work whose loops the driver would end early is refused", async () => {
  const engine = webgpuEngine(await openGpu({ loopTurns: 110 }));
  const refusal = { name: "InputError", message: /would end a loop early/ };
  await assert.rejects(
    engine.openRollout(TWO_LAYERS, [weightsOf(TWO_LAYERS)], { cases: 1, frames: 1 }),
    refusal,
  );
  await assert.rejects(afterUpdate(engine, TWO_LAYERS, { batch: 2 }), refusal);
});

test("restarts that wait for the next message leave the windows that the CPU's leave", async () => {
  const spec = { network: TWO_LAYERS, weights: weightsOf(TWO_LAYERS), loss: dataLoss, optimizer: ADAM };
  const trainers = await Promise.all(
    ["webgpu", "wasm"].map(async (name) =>
      (await open(name)).engine.openTrainer({ ...spec, pool: 5, batch: 2, unroll: 1 })
    ),
  );
  const random = new Random(0, "restarts");
  for (const _ of range(12)) {
    for (const _ of range(5)) {
      const slots = random.choose(5, 1 + random.below(4)), limit = [undefined, 1, 2][random.below(3)];
      const windows = [...slots].map(() =>
        new Float32Array(SMALL.points * (1 + random.below(2))).fill(
          random.uniform(-3, 3),
          random.below(SMALL.points),
        )
      );
      for (const trainer of trainers) trainer.restart(slots, windows, limit);
      for (const window of windows) window.fill(NaN);
    }
    const slot = random.below(5);
    assert.deepEqual(await trainers[0].window(slot), await trainers[1].window(slot));
  }
  for (const trainer of trainers) trainer.close();
});

test("a state that is not finite stays so through the norms and ReLUs", async () => {
  const network = networkOf(SMALL, 1, (net, x) => net.convolution(x, 1, 1, { norm: true }));
  const { engine } = await open("webgpu");
  const contender = { open: (size) => engine.openRollout(network, [weightsOf(network)], size) };
  assert.ok(
    (await framesOf(contender, new Float32Array(SMALL.points).fill(NaN), 1, [1])).every(Number.isNaN),
  );
});

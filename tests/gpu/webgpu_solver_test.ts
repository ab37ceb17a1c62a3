// What only the generated solvers do. `solver_suite.ts` has the settings that both GPU engines share.
import { openGpu, sharedGpu } from "../../runtime/devices/webgpu/open_gpu.ts";
import { cpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { maxAbs } from "../../runtime/support/arrays.ts";
import { describeSetting } from "../../solvers/solver_setting.ts";
import { steadyFlow } from "../../suites/cost/flow.ts";
import { LadderSearch } from "../../suites/cost/ladder.ts";
import { webgpuPricings } from "../../suites/cost/webgpu_pricing.ts";
import { webgpuPlatform } from "../../suites/platform/webgpu_platform.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { systemOf } from "../../systems/definition.ts";
import { stateSize } from "../../systems/system.ts";
import { assert, assertAtMost, maxDifference, meanSquareDifference } from "../assert.ts";
import { projectPath } from "../needs.ts";
import { readNpz } from "../read_arrays.ts";
import { scoresWith } from "../suites/fixtures.ts";
import { open, testOn } from "./devices.ts";
import { framesOf, SMALL, statesFor } from "./small_work.ts";

const test = testOn("webgpu");

const LINE = builtInSystem("burgers1d", { points: 48, nu: 0.02 });
const PLANE = builtInSystem("burgers2d", { points: 16, nu: 0.05 });

const spectral = (points, dt, more = {}) => ({ scheme: "etdrk4", points, dt, precision: "float32", ...more });
const stencils = (points, dt, more = {}) =>
  spectral(points, dt, { scheme: "rk4", discretisation: "central4-skew", ...more });
const solverOn = (gpu, system, setting) => webgpuPlatform(gpu, cpuTarget("wasm", 1)).solver(system, setting);

async function assertLikeCpu(gpu, system, setting, { cases = 2, advances = [2, 3], tolerance = 2e-5 } = {}) {
  const initial = statesFor(system, cases).map((value, i) => value + 0.3 * Math.floor(i / stateSize(system)));
  const onCpu = (await open("wasm")).solver(system, { ...setting, precision: "float64" });
  const expected = await framesOf(onCpu, initial, cases, advances);
  const frames = await framesOf(solverOn(gpu, system, setting), initial, cases, advances);
  assertAtMost(maxDifference(frames, expected), tolerance * maxAbs(expected), describeSetting(setting));
}

/** What one `advance` asks of the device, and its frames. */
async function counted(system, setting, initial, frames) {
  const gpu = await sharedGpu();
  const buffersBefore = gpu.counts.liveBuffers;
  const cases = initial.length / stateSize(system);
  const rollout = await solverOn(gpu, system, setting).open({ cases, frames });
  await rollout.start(initial);
  const before = { ...gpu.counts };
  const output = await rollout.advance(frames);
  const since = (name) => gpu.counts[name] - before[name];
  const counts = ["dispatches", "submissions", "uploads", "readBacks"].map(since);
  rollout.close();
  assert.equal(gpu.counts.liveBuffers, buffersBefore);
  return { counts, output };
}

test("a run of frames on a line, or on a small plane, is one dispatch", async () => {
  for (
    const [system, setting] of [
      [SMALL, spectral(24, 0.3)],
      [LINE, stencils(32, 0.01)],
      [PLANE, stencils(12, 0.005, { scheme: "rk3" })],
    ]
  ) {
    const { counts } = await counted(system, setting, statesFor(system, 3), 50);
    assert.deepEqual(counts, [1, 1, 1, 1], describeSetting(setting));
  }
});

/** The first case of a golden solution at the start and at its next stored frame. */
async function golden(system) {
  const { u, frames } = await readNpz(projectPath(`tests/golden/${system.name}-solution.npz`));
  const size = stateSize(system);
  return {
    initial: Float32Array.from(u.data.slice(0, size)),
    later: u.data.slice(size, 2 * size),
    frames: Number(frames.data[1]),
  };
}

test("a stencil stage on a large plane is one dispatch, and reaches the golden 2D Burgers flow", async () => {
  const system = builtInSystem("burgers2d");
  const { initial, later, frames } = await golden(system);
  const setting = stencils(192, system.dt / 5, { discretisation: "central8-skew" });
  const { counts, output } = await counted(system, setting, initial, frames);
  // Two more for each frame bring it to the system's grid.
  assert.deepEqual(counts, [frames * (5 * 4 + 2), 1, 1, 1]);
  assertAtMost(meanSquareDifference(output.slice(-later.length), later), 1e-7);
});

test("a spectral stage on a plane is four dispatches, and reaches the golden Kolmogorov flow", async () => {
  const system = builtInSystem("kolmogorov");
  const { initial, later, frames } = await golden(system);
  const { counts, output } = await counted(system, spectral(128, system.dt / 8), initial, frames);
  assert.deepEqual(counts, [frames * (8 * 4 * 4 + 3), 1, 1, 1]);
  assertAtMost(maxDifference(output.slice(-later.length), later), 1e-3);
});

test("a moving frame gives the CPU's frames, also inside a long step", async () => {
  const gpu = await sharedGpu();
  await assertLikeCpu(gpu, LINE, stencils(32, 0.01, { scheme: "rk2", movingFrame: true }));
  await assertLikeCpu(gpu, PLANE, stencils(16, 0.005, { scheme: "rk2", movingFrame: true }));
});

test("the transforms take a length with a large prime factor", async () => {
  await assertLikeCpu(await sharedGpu(), SMALL, spectral(44, 0.05, { scheme: "etdab3" }));
});

test("an unstable equation does not grow the rounding between a mode and its mirror image", async () => {
  const system = systemOf({
    name: "growth",
    parameters: { length: 10, points: 12, dt: 0.1 },
    equation: () => ({ u: [[2, "u"], [0.1, "u_xx"], [0.1, "u_yy"], [-1, "u", "u", "u"]] }),
  });
  // Over this time the linear terms alone would take a rounding error past the largest float32.
  await assertLikeCpu(await sharedGpu(), system, spectral(12, 0.05, { scheme: "etdab3" }), {
    advances: [700],
    tolerance: 1e-3,
  });
});

test("work beyond a device's limits is split or moved out of shared memory, and gives the same frames", async () => {
  const gpu = await openGpu({ sharedNumbers: 40, invocations: 8, workgroups: 2, loopTurns: 2000 });
  await assertLikeCpu(gpu, SMALL, spectral(32, 0.002, { scheme: "etdab3" }), { cases: 5 });
  assert.equal(gpu.counts.readBacks, 2 * 3);
  assert.ok(gpu.counts.dispatches > 3 + 2 * 3);
  await assert.rejects(solverOn(gpu, PLANE, stencils(16, 0.005)).open({ cases: 1, frames: 1 }), {
    name: "InputError",
    message: /beyond its limits/,
  });
});

test("a batch that the device refuses leaves it fit for a smaller one", async () => {
  const gpu = await openGpu({ bufferNumbers: Infinity });
  const setting = stencils(32, 0.01);
  await assert.rejects(solverOn(gpu, LINE, setting).open({ cases: 60000, frames: 1e5 }), {
    name: "RunError",
  });
  assert.equal(gpu.counts.liveBuffers, 0);
  await assertLikeCpu(gpu, LINE, setting);
});

test("more steps than a software driver allows a shader's loops are all taken", async () => {
  const system = systemOf({
    name: "source",
    parameters: { length: 1, points: 8, dt: 2 ** 7 },
    equation: () => ({ u: [[1]] }),
  });
  const setting = stencils(8, 2 ** -10, { scheme: "rk2" });
  const frames = await framesOf(solverOn(await sharedGpu(), system, setting), new Float32Array(8), 1, [1]);
  assert.deepEqual(frames, new Array(8).fill(128));
});

Deno.test("a card's ladders follow its own costs, stay in float32, and score no setting twice", async () => {
  const system = builtInSystem("burgers1d", { points: 128 });
  const scored = [];
  const search = new LadderSearch(system, "usual", steadyFlow(system.testSteps, 3), {
    score(setting) {
      scored.push(describeSetting(setting));
      return Promise.resolve(scoresWith([(16 / setting.points) ** 4 + 1e-3 * (setting.dt / system.dt) ** 2]));
    },
    isStable: () => Promise.resolve(true),
  });
  const target = scoresWith([1e-2]);
  await search.match(target);
  const pricings = webgpuPricings({ sharedNumbers: 8192, invocations: 256, loopTurns: Infinity });
  for (const pricing of pricings) {
    const onCard = search.pricedBy(pricing);
    const finalists = await onCard.match(target);
    assert.ok(finalists.length > 0);
    assert.ok(finalists.every(({ setting }) => setting.precision === "float32"));
    assert.ok(finalists.every((trial) => onCard.matches(target).includes(trial)));
    const { setting } = search.matches(target)[0];
    assertAtMost(finalists[0].cost, pricing.costModel(system, setting, system.testSteps)(setting));
  }
  assert.equal(new Set(scored).size, scored.length);

  // While a line fits one work group, more points cost a lone case nothing, and a batch as much as they add.
  const [alone, inBatch] = pricings.map((pricing) => {
    const [coarse, fine] = [96, 192].map((points) => stencils(points, system.dt / 50));
    return pricing.costModel(system, fine, 10)(fine) / pricing.costModel(system, coarse, 10)(coarse);
  });
  assertAtMost(alone, 1.05);
  assert.ok(inBatch > 1.9);
});

import { range } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { testStates } from "../../solvers/truth/test_states.ts";
import { Cache } from "../../suites/cache.ts";
import { median } from "../../suites/statistics.ts";
import { Stages } from "../../suites/study/stages.ts";
import { trajectoriesIn } from "../../suites/training_data/data_choice.ts";
import { openFrameStore } from "../../suites/training_data/frame_store.ts";
import { gatherData } from "../../suites/training_data/given_data.ts";
import { makeData } from "../../suites/training_data/made_data.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { systemOf } from "../../systems/definition.ts";
import { withSteps } from "../../systems/system.ts";
import { assert, assertAtMost, meanSquareDifference } from "../assert.ts";
import { inFolder } from "../cli/run_cli.ts";
import { roll } from "../roll.ts";
import { truthContender } from "../truth_contender.ts";

const target = { engine: "wasm", threads: 1 };
const POINTS = 32;
const [SPEED, NU, DT] = [0.3, 0.01, 0.25];

/** u_t + c u_x = ν u_xx, whose waves travel and fade by a closed form. */
const advection = (more = {}) =>
  systemOf({
    name: "advection",
    parameters: { length: 1, points: POINTS, dt: DT },
    equation: () => ({ u: [[-SPEED, "u_x"], [NU, "u_xx"]] }),
    trainSteps: 3,
    testSteps: 3,
    ...more,
  });

function exactly(state, time) {
  const angle = (mode, point) => 2 * Math.PI * mode * point / POINTS;
  return range(POINTS).map((point) => {
    let value = 0;
    for (const mode of range(4)) {
      const fading = (mode ? 2 : 1) / POINTS * Math.exp(-NU * (2 * Math.PI * mode) ** 2 * time);
      state.forEach((u, from) =>
        value += fading * u * Math.cos(angle(mode, point - from - SPEED * time * POINTS))
      );
    }
    return value;
  });
}

const inContext = (system, work) =>
  inFolder(async (folder) => {
    using resources = new DisposableStack();
    const stages = new Stages("test");
    await work({
      system,
      profile: "smoke",
      casesSeed: 3,
      target,
      cache: new Cache(folder),
      stages,
      resources,
    });
  });

/** `trajectories[case][frame]` is a state. */
const given = (trajectories) => ({
  source: "mine",
  cases: trajectories.length,
  steps: trajectories[0].length - 1,
  seconds: null,
  firstCase: 10,
  read: (caseIndex, first, frames) =>
    Promise.resolve(
      Float64Array.from(trajectories[caseIndex].slice(first, first + frames).flatMap((u) => [...u])),
    ),
});

Deno.test("frames come back from a temporary file as they do from memory", () => {
  using resources = new DisposableStack();
  const size = { cases: 3, frames: 5, stateSize: 2 ** 19 };
  const stores = [openFrameStore(size, resources), openFrameStore(size, resources, 0)];
  const values = new Float64Array(2 * size.stateSize).map((_, i) => i / 3);
  for (const store of stores) store.write(2, 3, values);
  for (const store of stores) {
    assert.deepEqual(store.read(2, 4, 1), new Float32Array(values.subarray(size.stateSize)));
  }
});

Deno.test("made data has the accuracy that was asked for, after any spin-up, and another seed gives other cases", () =>
  inContext(advection({ spinUpSteps: 2 }), async (context) => {
    const order = { cases: 300, horizon: 3, tolerance: 3e-3, seed: 1 };
    const data = await makeData(context, order);
    assert.deepEqual([data.record.origin, data.record.cases, data.record.steps], ["solver", 300, 3]);
    assert.ok(data.record.seconds > 0);
    for (const frame of [0, 3]) {
      const errors = range(30).map((i) => {
        const start = context.system.trainingState(new Random(1, "training data", 10 * i + 9));
        const right = exactly(start, (2 + frame) * DT);
        const mean = right.reduce((a, b) => a + b) / POINTS;
        return meanSquareDifference(data.read(10 * i + 9, frame, 1), right) /
          meanSquareDifference(right, right.map(() => mean));
      });
      assertAtMost(Math.sqrt(median(errors)), 3 * order.tolerance, "the relative error");
    }
    const other = await makeData(context, { ...order, seed: 2 });
    assert.notEqual(other.record.fingerprint, data.record.fingerprint);
    assert.notDeepEqual(other.read(0, 0, 1), data.read(0, 0, 1));
  }));

Deno.test("an equation that picks its states from a short list is not trained on those that it is tested on", async () => {
  const wave = (height) => range(POINTS).map((point) => height * Math.sin(2 * Math.PI * point / POINTS));
  const listed = (count) => (random) => wave(1 + random.below(count));
  const order = { cases: 20, horizon: 1, tolerance: 0.1, seed: 0 };
  await inContext(advection({ trainingState: listed(3), testSeed: listed(2) }), async (context) => {
    const data = await makeData(context, order);
    assert.deepEqual(range(20).map((i) => data.read(i, 0, 1)[POINTS / 4]), Array(20).fill(3));
  });
  await inContext(
    advection({ trainingState: listed(2) }),
    (context) => assert.rejects(makeData(context, order), /training states are all test or selection cases/),
  );
});

Deno.test("held-out cases are taken out of the user's data: rounded, cut short, or begun earlier", () =>
  inContext(
    withSteps(builtInSystem("burgers1d", { points: POINTS, nu: 0.05, dt: 0.02 }), 6),
    async (context) => {
      const { system } = context;
      const runOf = async (seed, set, index) => {
        const start = (await testStates(system, target, { seed, set, cases: index + 1 })).slice(-POINTS);
        const [frames] = await roll(truthContender(system, target), system, start, 6);
        return [start, ...frames];
      };
      const innocent = [];
      for (const index of range(5)) innocent.push((await runOf(3, "training", index)).slice(0, 3));
      const test = await runOf(3, "test", 1);
      const leaks = [
        test.slice(0, 3).map((state) => state.map(Math.f16round)),
        test.slice(3, 6),
        [innocent[0][0], innocent[0][1], test[0]],
        (await runOf(3, "test", 199)).slice(0, 3),
        (await runOf(0, "test", 0)).slice(0, 3),
        (await runOf(3, "selection", 0)).slice(2, 5),
        (await runOf(3, "selection", 300)).slice(0, 3),
      ];
      const mixed = leaks.flatMap((leak, i) => [leak, ...innocent.slice(i, i + 1)]);
      const { record, read } = await gatherData(context, given(mixed));
      assert.deepEqual([record.cases, record.heldOut], [5, {
        seeds: [0, 3],
        testCases: 200,
        removedCases: 7,
      }]);
      for (const [i, run] of innocent.entries()) {
        assert.deepEqual(read(i, 0, 3), Float32Array.from(run.flatMap((state) => [...state])));
      }

      await assert.rejects(gatherData(context, given(leaks)), /every case in it is a test or selection case/);
      innocent[2][1][5] = NaN;
      await assert.rejects(gatherData(context, given(innocent)), /case 12 has NaN after 1 steps/);
    },
  ));

Deno.test("a finer file gives its values at the system's points and times", async () => {
  const system = builtInSystem("burgers2d", { points: 8, pointsY: 12 });
  const [rows, points] = [36, 16];
  const code = (frame, field, y, x) => 1e5 * frame + 1e4 * field + 100 * y + x;
  const stateOf = (height, width, valueAt) =>
    range(2).flatMap((field) => range(height).flatMap((y) => range(width).map((x) => valueAt(field, y, x))));
  const file = {
    cases: 1,
    frames: 12,
    grid: [rows, points],
    read: (_case, frame) => Promise.resolve(stateOf(rows, points, (...place) => code(frame, ...place))),
  };
  const { steps, read } = trajectoriesIn(file, system, {
    path: "a",
    options: {},
    frameStride: 5,
    seconds: null,
  });
  assert.equal(steps, 2);
  assert.deepEqual(
    [...await read(0, 1, 2)],
    [5, 10].flatMap((frame) => stateOf(12, 8, (field, y, x) => code(frame, field, 3 * y, 2 * x))),
  );
});

Deno.test("frames far apart do not lengthen a spin-up without bound", () => {
  const spinUp = (dt) => withSteps(builtInSystem("ks", { dt }), 1).spinUpSteps;
  assert.deepEqual([0.05, 0.1, 0.4, 10, 1000].map(spinUp), [1500, 1500, 1500, 60, 1]);
  // Without --steps, a seed must keep giving the states that it gave in 0.1.0.
  assert.deepEqual(builtInSystem("ks", { dt: 10 }).spinUpSteps, 1500);
});

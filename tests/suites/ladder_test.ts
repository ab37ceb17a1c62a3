import { cpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { range } from "../../runtime/support/arrays.ts";
import { describeSetting, isSpectral, SCHEMES } from "../../solvers/solver_setting.ts";
import { cycleAfter, cyclesOf } from "../../solvers/stepping.ts";
import { flowOf, steadyFlow } from "../../suites/cost/flow.ts";
import { LadderSearch, openLadder } from "../../suites/cost/ladder.ts";
import { costModel } from "../../suites/cost/modelled_cost.ts";
import { familiesOf, gridsOf, seriesOf } from "../../suites/cost/rungs.ts";
import { selectionRuns } from "../../suites/cost/selection_runs.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { systemOf } from "../../systems/definition.ts";
import { assert, assertAtMost, assertNear } from "../assert.ts";
import { scoresWith } from "./fixtures.ts";

const CPU = cpuTarget("wasm", 1);

/** A textbook error: a term of the stencil's order in space, and one of the scheme's order in time. */
function errorOf(system, setting) {
  const order = isSpectral(setting) ? 10 : Number(/\d+/.exec(setting.discretisation)?.[0] ?? 1);
  return (system.points / 8 / setting.points) ** order +
    1e-4 * (setting.dt / system.dt) ** SCHEMES[setting.scheme].order;
}

function searchOf(
  system,
  { error = errorOf, isStable = () => true, flow = steadyFlow(system.testSteps, 3) } = {},
) {
  return new LadderSearch(system, "usual", flow, {
    score: (setting) => Promise.resolve(scoresWith([error(system, setting)])),
    isStable: (setting) => Promise.resolve(isStable(setting)),
  });
}

for (const name of ["ks", "burgers1d"]) {
  Deno.test(`on ${name} the search comes near what trying everything finds, in a fraction of the runs`, async () => {
    const system = builtInSystem(name, name === "ks" ? {} : { points: 128 });
    const flow = steadyFlow(system.testSteps, 3);
    const every = familiesOf(system, "usual").flatMap((family) =>
      gridsOf(system, family, "usual").flatMap((points) => {
        const placed = { ...family, points, precision: "float32" };
        const costOf = costModel(system, placed, flow.frames);
        return seriesOf(system, placed, flow, "usual").flat().map((setting) => ({
          setting,
          cost: costOf(setting),
        }));
      })
    );
    for (const error of [0.5, 1e-2, 1e-4]) {
      const search = searchOf(system), target = scoresWith([error]), finalists = await search.match(target);
      const good = every.filter(({ setting }) => errorOf(system, setting) <= error);
      assertAtMost(finalists[0].cost, 1.04 * Math.min(...good.map(({ cost }) => cost)), `cost at ${error}`);
      assert.ok(finalists.some(({ setting }) => setting.precision === "float64"));
      assert.ok(
        search.landmarks([target]).some(({ scores }) => scores.mse.median > error),
        "one rung falls short",
      );
      assertAtMost(search.trials.length, every.length / 20, "runs");
    }
  });
}

Deno.test("steps longer than the frame interval are tried, but none that blows up on other states is chosen", async () => {
  const system = builtInSystem("ks"), target = scoresWith([0.1]);
  assert.ok((await searchOf(system).match(target))[0].setting.dt > 2 * system.dt);
  const finalists = await searchOf(system, { isStable: ({ dt }) => dt <= 2 * system.dt }).match(target);
  assert.ok(finalists.every(({ setting }) => setting.dt <= 2 * system.dt));
  const [unscreened] = await searchOf(system, { isStable: () => false }).match(target);
  assert.ok(unscreened.setting.dt > 2 * system.dt, "a blow-up at every step is not held against long ones");
});

Deno.test("a target beyond float32 is matched in float64, and one beyond every solver by none", async () => {
  const system = builtInSystem("ks");
  const rounded = (_, setting) => errorOf(system, setting) + (setting.precision === "float32" ? 1e-5 : 0);
  const [best] = await searchOf(system, { error: rounded }).match(scoresWith([1e-6]));
  assert.equal(best.setting.precision, "float64");
  assert.deepEqual(await searchOf(system).match(scoresWith([1e-99])), []);
});

Deno.test("a finer rung is more accurate than the one that it follows", async () => {
  const search = searchOf(builtInSystem("ks")), [best] = await search.match(scoresWith([0.1]));
  const finer = await search.finer(best);
  assertAtMost(finer.scores.mse.median, best.scores.mse.median / 2);
  assert.ok(search.trials.includes(finer));
});

Deno.test("in a decaying flow every rung's steps lengthen, fit the frames, and change when they say", () => {
  const peaks = range(41).map((i) => ({ time: i / 20, atRest: 3 / (1 + i / 4), moving: 0 }));
  for (const dt of [0.005, 0.05, 2]) {
    const system = builtInSystem("burgers1d", { dt }), flow = { frames: 2 / dt, amplitude: 3, peaks };
    const placed = { scheme: "rk4", discretisation: "central4-flux", points: 64, precision: "float32" };
    const lengthening = seriesOf(system, placed, flow, "usual").flat().filter(({ laterSteps }) => laterSteps);
    assert.ok(lengthening.length > 10);
    for (const setting of lengthening) {
      const cycles = cyclesOf(system, setting);
      assert.ok(setting.laterSteps.length <= 3);
      setting.laterSteps.forEach(({ from, dt: step }, i) => {
        assert.ok(step > (setting.laterSteps[i - 1] ?? setting).dt);
        const { steps } = cycles[cycleAfter(cycles, Math.floor(from / dt + 0.01)).index];
        assert.ok(
          steps.some(({ length }) => length <= 1.001 * step && length >= step / 2),
          describeSetting(setting),
        );
      });
    }
  }
});

/** Burgers' equation from Cole-Hopf solutions that drift at these speeds, and decay as e^(−t/2) in the end. */
function driftingWaves(dt, steps, speeds) {
  const nu = 0.5 / (2 * Math.PI) ** 2, system = builtInSystem("burgers1d", { nu, points: 64, dt });
  const state = (speed, t) =>
    range(64).map((i) => {
      const angle = 2 * Math.PI * (i / 64 - speed * t), decay = 0.8 * Math.exp(-t / 2);
      return speed + 4 * Math.PI * nu * decay * Math.sin(angle) / (1 + decay * Math.cos(angle));
    });
  const truth = {
    initial: (first, count) =>
      Promise.resolve(Float64Array.from(speeds.slice(first, first + count).flatMap((v) => state(v, 0)))),
    read: (i, first, count) =>
      Promise.resolve(Float64Array.from(range(count).flatMap((f) => state(speeds[i], (first + f) * dt)))),
  };
  const peakAt = (t) => 4 * Math.PI * nu / Math.sqrt(Math.exp(t) / 0.64 - 1);
  return { peakAt, cases: { system, truth, cases: speeds.length, steps, batch: 2 } };
}

Deno.test("the flow's decay is read from the truth, or solved for between few frames", async () => {
  for (const [dt, steps] of [[0.025, 80], [2, 1]]) {
    const { cases, peakAt } = driftingWaves(dt, steps, [0.5, -2]), { peaks } = await flowOf(cases, CPU);
    assert.equal(peaks.length, 41);
    for (const { time, atRest, moving } of peaks) {
      assertNear(moving, peakAt(time), 2e-3);
      assertNear(atRest, 2 + peakAt(time), 2e-3);
    }
  }
});

Deno.test("one long frame of a drifting flow is solved in a moving frame", async () => {
  const search = await openLadder(driftingWaves(2, 1, [0.5, -2.5]).cases, CPU, "usual");
  const [best] = await search.match(scoresWith([1e-8, 1e-8]));
  assert.ok(best.setting.movingFrame);
  assertAtMost(best.scores.mse.median, 1e-8);
});

Deno.test("a step that only the selection cases can take does not count as stable", async () => {
  const { cases } = driftingWaves(0.025, 80, [0.1, 0.2]);
  const setting = {
    scheme: "rk4",
    discretisation: "central2-flux",
    points: 32,
    dt: 0.05,
    precision: "float32",
  };
  assert.ok(await (await selectionRuns(cases, CPU, "usual")).isStable(setting, 0));
  const otherStates = (count) =>
    driftingWaves(0.025, 80, range(count).map((i) => i ? 0 : 3)).cases.truth.initial(0, count);
  const runs = await selectionRuns({ ...cases, truth: { ...cases.truth, otherStates } }, CPU, "usual");
  assert.ok(!await runs.isStable(setting, 0));
  assert.ok(await runs.isStable(setting, 1 / 32));
});

Deno.test("forms that are the same for an equation are tried once, and a linear one gets no filter", () => {
  const heat = systemOf({
    name: "heat",
    parameters: { length: 1, points: 32, dt: 0.1 },
    equation: () => ({ u: [[0.01, "u_xx"]] }),
  });
  const names = familiesOf(heat, "usual").map((family) =>
    family.discretisation ?? (family.filter ? "filtered" : "spectral")
  );
  assert.deepEqual(names, ["spectral", "central4-flux", "central2-skew", "central8-flux"]);
});

import { loadSystem, solve, testStates } from "../../mod.ts";
import { maxAbs, range, sum } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { roughestFirst } from "../../solvers/truth/roughness.ts";
import { truthSetting } from "../../solvers/truth/truth_setting.ts";
import { systemOf } from "../../systems/definition.ts";
import { assert, assertAtMost, assertNear, maxDifference } from "../assert.ts";
import { projectPath } from "../needs.ts";
import { readNpy } from "../read_arrays.ts";

const WASM = { engine: "wasm", threads: 1 };
const POINTS = 32;
const fixture = (name) => projectPath(`tests/solvers/fixtures/${name}`);

function equationOf(u, more = {}) {
  const parameters = { length: 1, points: POINTS, dt: 0.01 };
  return systemOf({ name: "mine", parameters, equation: () => ({ u }), amplitude: 1, ...more });
}

/** A case for each function of the angle around the domain. */
function statesOf(...shapes) {
  const data = Float64Array.from(
    shapes.flatMap((shape) => range(POINTS).map((i) => shape(2 * Math.PI * i / POINTS))),
  );
  return { shape: [shapes.length, 1, POINTS], data };
}

const burgers = (nu, more?) => equationOf([[-1, "u", "u_x"], [nu, "u_xx"]], more);

/** Burgers' equation from a·sin 2πx, by quadrature of the Cole-Hopf integral. */
function coleHopf(a, nu, t) {
  return range(POINTS).map((i) => {
    const offsets = range(4001).map((j) => (j - 2000) / 2000);
    const exponents = offsets.map((s) =>
      (a * Math.cos(2 * Math.PI * (i / POINTS - s)) / (2 * Math.PI) - s * s / (2 * t)) / (2 * nu)
    );
    const largest = Math.max(...exponents);
    const weights = exponents.map((exponent) => Math.exp(exponent - largest));
    return sum(weights.map((weight, j) => weight * offsets[j] / t)) / sum(weights);
  });
}

async function withWarnings(work) {
  const { warn } = console;
  const warnings = [];
  console.warn = (line) => warnings.push(line);
  try {
    return { ...await work(), warnings };
  } finally {
    console.warn = warn;
  }
}

for (
  const [name, overrides, steps, limit] of [
    ["thin_shock", {}, 50, 1e-5],
    ["wave", { dt: 0.06 }, 12, 1e-5],
    ["stiff_wave", {}, 20, 1e-4],
  ]
) {
  Deno.test(`truth gives the right answer for ${name}`, async () => {
    const system = await loadSystem(fixture(`${name}.ts`), overrides);
    const { data } = await readNpy(fixture(`${name}_initial.npy`));
    const truth = await solve(system, { shape: [1, system.fields.length, 64], data }, steps, WASM);
    const right = (await readNpy(fixture(`${name}_right.npy`))).data;
    assertAtMost(maxDifference(truth.data, right.subarray(0, truth.data.length)), limit);
    assert.deepEqual([truth.convergence.converged, truth.convergence.convergedSteps], [true, steps]);
  });
}

Deno.test("the reported error is the true one, and within the tolerance asked for", async () => {
  const random = new Random(3);
  for (const tolerance of [1e-2, 1e-4, 1e-6, 1e-8]) {
    const a = random.uniform(0.6, 1), nu = random.uniform(0.004, 0.01);
    const initial = statesOf((x) => a * Math.sin(x));
    const { data, convergence } = await solve(burgers(nu), initial, 30, { ...WASM, tolerance });
    const exact = range(30).flatMap((frame) => coleHopf(a, nu, (frame + 1) / 100));
    const error = maxDifference(data.subarray(POINTS), exact) / a;
    assertAtMost(convergence.error, tolerance);
    assertNear(Math.log(error / convergence.error), 0, Math.log(1.5), `log(true/reported) at ${tolerance}`);
  }
});

Deno.test("one hard case among more easy ones than are checked is found, and all are solved again", async () => {
  const sizes = range(70).map((i) => i === 67 ? 1 : 0.01);
  const initial = statesOf(...sizes.map((a) => (x) => a * Math.sin(x)));
  const { data, convergence } = await solve(burgers(0.008), initial, 25, WASM);
  assert.ok(convergence.checkedCases < 70);
  for (const i of [0, 67, 69]) {
    const last = data.subarray((26 * i + 25) * POINTS, 26 * (i + 1) * POINTS);
    assertAtMost(maxDifference(last, coleHopf(sizes[i], 0.008, 0.25)), 2e-6 * sizes[i]);
  }
  const large = { jump: 1, size: 10 }, sharp = { jump: 0.1, size: 0.1 }, plain = { jump: 0.5, size: 9 };
  assert.deepEqual(roughestFirst([plain, sharp, large]), [2, 1, 0]);
});

Deno.test("a step that is too long is shortened, and the grid is left alone", async () => {
  const logistic = equationOf([[200, "u"], [-200, "u", "u"]]);
  const { data, convergence } = await solve(logistic, statesOf(() => 0.01), 5, WASM);
  assertNear(data[3 * POINTS], 1 / (1 + 99 * Math.exp(-6)), 1e-6);
  assert.equal(convergence.setting.points, truthSetting(logistic, 1).points);
  assert.ok(convergence.setting.dt < truthSetting(logistic, 1).dt);
});

Deno.test("a scheme that blows up is refined until it does not", async () => {
  // u_t = (u u_x)_x is stiff and all explicit. It conserves its mean, and a faint wave on it decays as heat does.
  const porous = equationOf([[0.1, "u", "u_xx"], [0.1, "u_x", "u_x"]]);
  const { data } = await solve(porous, statesOf((x) => 0.5 + 1e-4 * Math.cos(x)), 5, WASM);
  assertNear(data[5 * POINTS], 0.5 + 1e-4 * Math.exp(-0.05 * (2 * Math.PI) ** 2 * 0.05), 1e-8);
});

Deno.test("refining that gets too dear stops with the error reached, and remedies that work", async () => {
  const attempt = (steps, options) =>
    solve(burgers(0.004), statesOf(Math.sin), steps, { ...WASM, effort: 1e-5, ...options });
  const { name, message } = await attempt(30, {}).then(
    () => assert.fail("it did not stop"),
    (error) => error,
  );
  assert.equal(name, "InputError");
  const [, reached, tolerance, steps] =
    /not converged.*reaches (\S+) .*tolerance (\S+), or ask for (\d+) steps/.exec(message);
  assertNear((await attempt(30, { tolerance: Number(tolerance) })).convergence.error / reached, 1, 0.05);
  assert.ok((await attempt(Number(steps), {})).convergence.converged);

  const nearly = await withWarnings(() => attempt(Number(steps) + 2, {}));
  assert.deepEqual([nearly.convergence.converged, nearly.convergence.convergedSteps], [false, Number(steps)]);
  assert.match(nearly.warnings.join(), /^Warning: the truth is not converged/);
  await assert.rejects(attempt(Number(steps) + 2, { tolerance: 1e-6 }), /not converged/);
});

Deno.test("an equation that itself blows up is told from a scheme that does, with the right time", async () => {
  // From a flat state, u_t = u² ends at t = 1/u, and u_t = u³ at 1/(2u²).
  for (const [factors, time] of [[["u", "u"], 0.5], [["u", "u", "u"], 0.125]]) {
    const system = equationOf([[0.01, "u_xx"], [1, ...factors]], { amplitude: 2 });
    const error = await solve(system, statesOf(() => 0.1, () => 2), 60, WASM).catch((error) => error);
    assertNear(
      Number(/equation itself blows up.*case 1 .* t = ([\d.]+)/.exec(error.message)[1]),
      time,
      0.005,
    );
  }
  await assert.rejects(
    solve(equationOf([[-0.05, "u_xx"]]), statesOf(Math.sin), 50, WASM),
    /ill-posed.*signs/,
  );
  await assert.rejects(
    solve(equationOf([[-1, "u", "u_x"]]), statesOf(Math.sin), 100, { ...WASM, effort: 0.005 }),
    /^(?!.*itself blows up).*(shock with no viscosity|not converged)/,
  );
  const { data } = await solve(equationOf([[30, "u"]]), statesOf(Math.cos), 100, WASM);
  assertNear(data[100 * POINTS] / Math.exp(30), 1, 1e-9, "mere growth");
});

Deno.test("a spin-up that blows up is refined, or names trainingState", async () => {
  const stiff = equationOf([[0.1, "u", "u_xx"], [0.1, "u_x", "u_x"]], {
    spinUpSteps: 5,
    trainingState: () => statesOf((x) => 0.5 + 0.1 * Math.cos(x)).data,
  });
  assertNear(maxAbs((await testStates(stiff, 1, { engine: "wasm" })).data), 0.59, 0.005);
  const fisher = equationOf([[0.01, "u_xx"], [5, "u"], [-5, "u", "u"]], { spinUpSteps: 100 });
  await assert.rejects(testStates(fisher, 2, { engine: "wasm" }), /itself blows up.*trainingState/);
});

Deno.test("a chaotic run is converged up to a horizon, and only an unexpected one is warned of", async () => {
  const ks = await loadSystem("ks", { length: 36, points: 48, dt: 0.5 });
  const system = {
    ...ks,
    truth: { scheme: "etdrk4", spacing: 0.5, dt: 0.05, tolerance: 1e-4 },
    spinUpSteps: 100,
  };
  const initial = await testStates(system, 1, { engine: "wasm" });
  const { convergence, warnings } = await withWarnings(() => solve(system, initial, 1000, WASM));
  assert.deepEqual([convergence.converged, warnings], [true, []]);
  assert.ok(convergence.convergedSteps > 20 && convergence.convergedSteps < 1000 && convergence.error > 0.01);

  // Backward diffusion amplifies the rounding of its initial state.
  const noisy = await withWarnings(() => solve(equationOf([[-0.04, "u_xx"]]), statesOf(Math.sin), 10, WASM));
  assert.match(noisy.warnings.join(), /only up to frame \d.*amplifies any disturbance/);
});

Deno.test("the built-in systems meet their tolerances with their first setting", async () => {
  for (const [name, steps] of [["ks", 200], ["burgers1d", 60], ["burgers2d", 12]]) {
    const system = await loadSystem(name);
    const { convergence } = await solve(system, await testStates(system, 1), steps);
    assert.deepEqual([convergence.converged, convergence.setting], [true, truthSetting(system, 1)], name);
  }
});

import { loadSystem, solve } from "../../mod.ts";
import { range } from "../../runtime/support/arrays.ts";
import { checkEquation } from "../../suites/data_checks/equation_check.ts";
import { systemOf } from "../../systems/definition.ts";
import { stateShape, stateSize } from "../../systems/system.ts";
import { assert, assertAtMost, maxDifference } from "../assert.ts";
import { projectPath } from "../needs.ts";
import { readNpz } from "../read_arrays.ts";

const exponax = await readNpz(projectPath("tests/golden/exponax-solutions.npz"));

/** One case's truth, as a function from a frame's number to its state. */
async function truthFrom(system, state, steps, options?) {
  const initial = { shape: [1, ...stateShape(system)], data: Float64Array.from(state) };
  const { data, convergence } = await solve(system, initial, steps, options);
  assert.ok(convergence.converged);
  return (frame) => data.subarray(frame * state.length, (frame + 1) * state.length);
}

for (
  const [name, overrides, steps, limit] of [
    ["gray-scott", {}, 20, 1e-4],
    ["swift-hohenberg", {}, 40, 1e-4],
    ["allen-cahn", {}, 100, 1e-5],
    // Here the golden file is the coarser of the two: it is off by 0.015, where the vorticity reaches 12.
    ["kolmogorov", { nu: 1e-3 }, 5, 0.03],
  ]
) {
  Deno.test(`${name} truth matches exponax`, async () => {
    const system = await loadSystem(name, overrides), size = stateSize(system);
    const frame = await truthFrom(system, exponax[name].data.subarray(0, size), steps);
    assertAtMost(maxDifference(frame(steps), exponax[name].data.subarray(size)), limit);
  });
}

Deno.test("kolmogorov truth matches the golden solution at every frame", async () => {
  const system = await loadSystem("kolmogorov"), size = stateSize(system);
  const { frames, u } = await readNpz(projectPath("tests/golden/kolmogorov-solution.npz"));
  const frame = await truthFrom(system, u.data.subarray(0, size), frames.data.at(-1));
  frames.data.forEach((number, i) =>
    assertAtMost(
      maxDifference(frame(number), u.data.subarray(i * size, (i + 1) * size)),
      1e-3,
      `frame ${number}`,
    )
  );
});

Deno.test("kdv truth carries two solitons through each other as Hirota's solution does", async () => {
  const system = await loadSystem("kdv", { length: 64, points: 256, dt: 0.1 });
  const [a, b] = [1.4, 0.9];
  // u = 2 (log τ)_xx, where τ is a sum of exponentials. That is twice the variance of their rates along x.
  const exact = (t) =>
    range(256).map((i) => {
      const [first, second] = [a, b].map((k) => Math.exp(k * (i / 4 - 32) - k ** 3 * t));
      const terms = [[1, 0], [first, a], [second, b], [((a - b) / (a + b)) ** 2 * first * second, a + b]];
      const moment = (n) => terms.reduce((total, [weight, rate]) => total + weight * rate ** n, 0);
      return 2 * (moment(2) / moment(0) - (moment(1) / moment(0)) ** 2);
    });
  const frame = await truthFrom(system, exact(-3), 60);
  for (const number of [30, 60]) assertAtMost(maxDifference(frame(number), exact(number / 10 - 3)), 2e-6);
});

Deno.test("on a rectangle with a fixed function, truth refines to the exact answer, and data is checked", async () => {
  const definition = {
    name: "shear",
    parameters: { length: 2, points: 16, lengthY: 3, pointsY: 12, dt: 0.5, speed: 1 },
    fixed: ({ lengthY }) => ({ c: (_x, y) => Math.sin(2 * Math.PI * y / lengthY) }),
    equation: ({ speed }) => ({ u: [[-speed, "c", "u_x"], [-0.2, "u_y"]] }),
  };
  const system = systemOf(definition);
  // A point drifts along y, and the shear carries it along x on the way.
  const exact = (t) =>
    range(16 * 12).map((i) => {
      const [x, y, k] = [i % 16 / 8, Math.floor(i / 16) / 4, 2 * Math.PI / 3];
      return Math.sin(Math.PI * (x - (Math.cos(k * (y - 0.2 * t)) - Math.cos(k * y)) / (0.2 * k)));
    });
  const frame = await truthFrom(system, exact(0), 4, { engine: "wasm" });
  assertAtMost(maxDifference(frame(4), exact(2)), 2e-6);

  const kindsUnder = async (overrides) => {
    const stated = systemOf(definition, { dt: 0.05, ...overrides });
    const read = (_, number) => Promise.resolve(Float64Array.from(exact(0.05 * number)));
    const warnings = await checkEquation({ cases: 1, steps: 5, systemOf: () => stated, read }, {
      subject: "the truth",
    });
    return warnings.map(({ kind, message }) => [kind, /speed 2.*--param/.test(message)]);
  };
  assert.deepEqual(await kindsUnder({}), []);
  assert.deepEqual(await kindsUnder({ speed: 2 }), [["truth-fails-equation", true]]);
});

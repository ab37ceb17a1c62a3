// Derived fields, fixed functions and rectangles in the spectral solvers.
import { cpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { sum } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { solverContender } from "../../solvers/solver.ts";
import { spectralEquation } from "../../solvers/spectral/spectral_equation.ts";
import { withAuxiliary } from "../../systems/auxiliary_fields.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { systemOf } from "../../systems/definition.ts";
import { assert, assertAtMost, assertNear, maxDifference } from "../assert.ts";
import { roll } from "../roll.ts";
import { repeated, sampled } from "./sampled_states.ts";

const { sin, cos, exp, PI } = Math;

/** Its spacings differ, and its longest waves have kx = 1 and ky = 2. */
const RECTANGLE = { length: 2 * PI, points: 16, lengthY: PI, pointsY: 12, dt: 0.5 };
const ADVECTION = [[-1, "psi_y", "w_x"], [1, "psi_x", "w_y"]];

const flowWith = (terms, symbol = (kx, ky) => 1 / (kx ** 2 + ky ** 2)) =>
  systemOf({
    name: "flow",
    parameters: RECTANGLE,
    derived: () => ({ psi: { from: "w", symbol } }),
    equation: () => ({ w: terms }),
  });

function noiseOn(system) {
  const random = new Random(3, "noise");
  return sampled(system, () => [4 * random.normal()]);
}

/** The state after two frames. Eight cases fill the lanes, and one is spread over them. */
async function solved(system, setting, initial, cases = 1) {
  const whole = { scheme: "krogstad", points: system.points, dt: 0.01, precision: "float64", ...setting };
  const contender = solverContender(system, whole, cpuTarget("auto", 1));
  return (await roll(contender, system, repeated(initial, cases), 2)).at(-1).at(-1);
}

function transformsOf(system) {
  const { factors, groups } = spectralEquation(system, system.points);
  return factors.length + groups.length;
}

Deno.test("a Taylor-Green vortex on a rectangle decays exactly, on any grid and at any step", async () => {
  const system = flowWith([...ADVECTION, [0.05, "w_xx"], [0.05, "w_yy"]]);
  const vortex = (t) => sampled(system, (x, y) => [exp(-0.05 * 13 * t) * sin(3 * x) * cos(2 * y)]);
  for (const [points, cases] of [[16, 1], [20, 1], [12, 8]]) {
    assertAtMost(
      maxDifference(await solved(system, { points, dt: 0.5 }, vortex(0), cases), vortex(1)),
      1e-13,
    );
  }
});

Deno.test("without viscosity, drag or forcing, the dealiased scheme keeps energy and enstrophy", async () => {
  const system = flowWith(ADVECTION);
  const invariants = (w) => {
    const psi = withAuxiliary(system, w).subarray(w.length);
    return [sum(w.map((value, i) => value * psi[i])), sum(w.map((value) => value ** 2))];
  };
  const initial = noiseOn(system);
  const drifts = (state) => invariants(state).map((value, i) => Math.abs(value / invariants(initial)[i] - 1));
  const last = await solved(system, { dealias: true, dt: 0.002 }, initial);
  assert.ok(maxDifference(last, initial) > 1, "the flow should have moved");
  for (const drift of drifts(last)) assertAtMost(drift, 1e-11, "the relative drift");
  assert.ok(Math.max(...drifts(await solved(system, { dt: 0.002 }, initial))) > 1e-3, "aliasing should show");
});

Deno.test("vorticity advection in four transforms is the advection that was written", async () => {
  // Written as two halves, the terms are not recognised.
  const inHalves = [[-0.5, "psi_y", "w_x"], [-0.5, "psi_y", "w_x"], [1, "psi_x", "w_y"]];
  for (
    const [symbol, transforms] of [
      [(kx, ky) => -1 / (kx ** 2 + ky ** 2), 4],
      [(kx, ky) => 1 / (2 * (kx ** 2 + ky ** 2) + 3), 4],
      [(kx, ky) => 0.3 / Math.hypot(kx, ky), 5],
    ]
  ) {
    const [system, plain] = [flowWith(ADVECTION, symbol), flowWith(inHalves, symbol)];
    assert.deepEqual([transformsOf(system), transformsOf(plain)], [transforms, 5]);
    const initial = noiseOn(system);
    const expected = await solved(plain, { dealias: true }, initial);
    assertAtMost(maxDifference(await solved(system, { dealias: true }, initial), expected), 1e-11);
  }
});

Deno.test("the built-in systems take the fewest transforms that their equations allow", () => {
  const counts = ["kolmogorov", "gray-scott", "swift-hohenberg", "ks"].map((name) =>
    transformsOf(builtInSystem(name))
  );
  assert.deepEqual(counts, [4, 3, 2, 2]);
});

Deno.test("a reaction that is shared by two fields follows its logistic curve", async () => {
  const system = systemOf({
    name: "reaction",
    parameters: RECTANGLE,
    equation: () => ({ u: [[-2, "u", "v"], [0, "u_y"]], v: [[1, "v", "u"]] }),
  });
  // u + 2v stays 2, so v′ = 2v(1 − v).
  const exact = (t) =>
    sampled(system, (x, y) => {
      const v = 1 / (1 + (2 + sin(x + 2 * y)) * exp(-2 * t));
      return [2 - 2 * v, v];
    });
  assertAtMost(maxDifference(await solved(system, {}, exact(0)), exact(1)), 1e-8);
});

Deno.test("a forced Rossby wave is exact in one step, since its terms are linear", async () => {
  const system = systemOf({
    name: "rossby",
    parameters: RECTANGLE,
    derived: () => ({ psi: { from: "w", symbol: (kx, ky) => 1 / (kx ** 2 + ky ** 2) } }),
    fixed: () => ({ f: (_x, y) => sin(4 * y) }),
    equation: () => ({ w: [[10, "psi_x"], [-1, "w"], [0.5, "f_y"], [3]] }),
  });
  const exact = (t) =>
    sampled(system, (x, y) => [exp(-t) * sin(x + 2 * y + 2 * t) + (1 - exp(-t)) * (2 * cos(4 * y) + 3)]);
  assertAtMost(maxDifference(await solved(system, { dt: 1 }, exact(0)), exact(1)), 1e-13);
});

Deno.test("a varying coefficient and a forcing keep each scheme's order, in 1D and on a rectangle", async () => {
  const rate = (x, y) => 1.5 + sin(x) * cos(2 * y);
  for (
    const [parameters, scheme, order, cases] of [
      [{ length: 2 * PI, points: 24, dt: 0.5 }, "etdab3", 3, 1],
      [RECTANGLE, "krogstad", 4, 1],
      [RECTANGLE, "etdab3", 3, 8],
    ]
  ) {
    const system = systemOf({
      name: "relaxation",
      parameters,
      fixed: () => ({ a: rate, f: (x, y) => cos(x + 2 * y) }),
      equation: () => ({
        u: [[-1, "a", "u"], [-1, "u"], [2, "f", "a"], ...parameters.pointsY ? [[0, "u_y"]] : []],
      }),
    });
    const exact = (t) =>
      sampled(
        system,
        (x, y) => [2 * cos(x + 2 * y) * rate(x, y) / (rate(x, y) + 1) * (1 - exp(-(rate(x, y) + 1) * t))],
      );
    const error = async (dt) =>
      maxDifference(await solved(system, { scheme, dt }, exact(0), cases), exact(1));
    assertNear(Math.log2(await error(1 / 80) / await error(1 / 160)), order, 0.2, `the order of ${scheme}`);
  }
});

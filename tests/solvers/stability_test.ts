import { eigenvalues } from "../../solvers/eigenvalues.ts";
import { describeSetting } from "../../solvers/solver_setting.ts";
import { blowUpError, stableTimeStep } from "../../solvers/stability.ts";
import { countRun, cyclesOf } from "../../solvers/stepping.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { systemOf } from "../../systems/definition.ts";
import { carriersOf } from "../../systems/galilean.ts";
import { assert, assertNear } from "../assert.ts";

/** On a grid with a spacing of 1. */
const systemWith = (equation) =>
  systemOf({ name: "own", parameters: { length: 32, points: 32, dt: 1 }, equation: () => equation });
const central2 = (scheme, dt = 1) => ({
  scheme,
  discretisation: "central2-flux",
  points: 32,
  dt,
  precision: "float64",
});

Deno.test("stability limits are the textbook's", () => {
  const heat = systemWith({ u: [[1, "u_xx"]] });
  const advection = systemWith({ u: [[-1, "u_x"]] });
  const wave = systemWith({ u: [[1, "v"]], v: [[9, "u_xx"]] });
  const schrodinger = systemWith({ u: [[-1, "v_xx"]], v: [[1, "u_xx"]] });
  for (
    const [system, scheme, limit] of [
      [heat, "rk2", 2 / 4],
      [heat, "rk3", 2.5127 / 4],
      [heat, "rk4", 2.7853 / 4],
      [advection, "rk3", Math.sqrt(3)],
      [advection, "rk4", Math.sqrt(8)],
      [wave, "rk4", Math.sqrt(8) / 6],
      [schrodinger, "rk4", Math.sqrt(8) / 4],
    ]
  ) assertNear(stableTimeStep(system, central2(scheme), 1), limit, 1e-3, scheme);
});

Deno.test("the eigenvalues of a cyclic shift are the roots of unity", () => {
  const [one, zero] = [[1, 0], [0, 0]];
  const found = eigenvalues([[zero, one, zero], [zero, zero, one], [one, zero, zero]]);
  found.map(([re, im]) => Math.atan2(im, re)).sort((a, b) => a - b)
    .forEach((angle, i) => assertNear(angle, (i - 1) * 2 * Math.PI / 3, 1e-6));
  for (const root of found) assertNear(Math.hypot(...root), 1, 1e-6);
});

Deno.test("a blow-up is blamed on the step only if the step is beyond the limit", () => {
  const wave = systemWith({ u: [[1, "v"]], v: [[9, "u_xx"]] });
  assert.match(blowUpError(wave, central2("rk4"), 1).message, /Use a time step of 0\.3333$/);
  assert.match(blowUpError(wave, central2("rk4", 0.25), 1).message, /within the stability limit/);
  const lengthening = { ...central2("rk4", 0.25), laterSteps: [{ from: 2, dt: 1 }] };
  assert.match(blowUpError(wave, lengthening, 1).message, /0\.3333 throughout/);
});

Deno.test("Galilean invariance is read from the terms", () => {
  assert.deepEqual(carriersOf(builtInSystem("ks")), [{ field: 0, axis: "x", speed: 1 }]);
  assert.deepEqual(carriersOf(builtInSystem("burgers2d")).map(({ field, axis }) => [field, axis]), [
    [0, "x"],
    [1, "y"],
  ]);
  assert.equal(carriersOf(systemWith({ u: [[-6, "u", "u_x"], [-1, "u_xxx"]] }))[0].speed, 6);
  for (
    const equation of [
      { u: [[1, "u_xx"]] },
      { u: [[-1, "u", "u_x"], [-0.1, "u"]] },
      { u: [[-1, "u", "u", "u_x"]] },
      { u: [[-1, "u", "u_x"]], v: [[1, "v_xx"]] },
      { u: [[-1, "u", "u_x"]], v: [[-2, "u", "v_x"]] },
    ]
  ) {
    const system = systemWith(equation);
    assert.deepEqual(carriersOf(system), []);
    assert.throws(() => cyclesOf(system, { ...central2("rk4"), movingFrame: true }), /Solve it at rest/);
  }
});

Deno.test("later steps are counted, described, and refused where they cannot be used", () => {
  const heat = systemWith({ u: [[1, "u_xx"]] });
  const setting = { ...central2("rk3", 0.1), laterSteps: [{ from: 0.5, dt: 0.25 }, { from: 3, dt: 2 }] };
  assert.deepEqual(countRun(cyclesOf(heat, setting), 8), { steps: 5 + 10 + 3, cycles: 3 + 3 });
  assert.equal(
    describeSetting(setting),
    "RK3 central2-flux, 32 points, Δt 0.1 then 0.25 from t = 0.5 then 2 from t = 3, float64",
  );
  assert.throws(
    () => cyclesOf(heat, { ...setting, laterSteps: setting.laterSteps.toReversed() }),
    /in order/,
  );
  assert.throws(() => cyclesOf(heat, { ...setting, laterSteps: [{ from: 1, dt: 0.3 }] }), /Use 0\.3333/);
  assert.throws(() => cyclesOf(heat, { ...setting, scheme: "crank-nicolson" }), /keeps one step/);
});

Deno.test("a derived field limits the step, and is refused by finite differences and in a moving frame", () => {
  const system = builtInSystem("kolmogorov");
  const spectral = { scheme: "etdrk4", points: 64, dt: 0.1, precision: "float64" };
  // Speeds of a few units on a grid whose highest wavenumber is 32.
  const limit = stableTimeStep(system, spectral, 16);
  assert.ok(limit > 0.003 && limit < 0.03, `${limit}`);
  assertNear(stableTimeStep(system, spectral, 32) / limit, 0.5, 1e-3);
  assert.throws(() => cyclesOf(system, central2("rk4", 0.1)), /derived fields. Use a spectral scheme/);
  assert.throws(() => cyclesOf(system, { ...spectral, movingFrame: true }), /Solve it at rest/);
});

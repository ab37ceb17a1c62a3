import { range } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { equationMismatch } from "../../surrogate/model_identity.ts";
import { BUILT_IN_SYSTEMS, builtInSystem } from "../../systems/catalogue.ts";
import { systemOf } from "../../systems/definition.ts";
import { definitionFault } from "../../systems/definition_fault.ts";
import { equationRecordOf } from "../../systems/equation_identity.ts";
import { tendency } from "../../systems/stencils/tendency.ts";
import { parametersOf, stateShape, stateSize } from "../../systems/system.ts";
import { assert, assertAtMost, maxDifference } from "../assert.ts";

const HEAT = {
  name: "heat",
  parameters: { length: 1, points: 16, dt: 0.1, c: 2 },
  equation: ({ c }) => ({ u: [[c, "u_xx"]] }),
};
const forcedBy = (f) => ({ ...HEAT, fixed: () => ({ f }), equation: () => ({ u: [[1, "f"]] }) });
const derivedBy = (symbol) => ({
  ...HEAT,
  derived: () => ({ p: { from: "u", symbol } }),
  equation: () => ({ u: [[1, "p"]] }),
});

Deno.test("Kolmogorov flow on a rectangle has the time derivative that is worked out by hand", () => {
  const system = builtInSystem("kolmogorov", {
    points: 12,
    pointsY: 20,
    lengthY: Math.PI,
    nu: 0.3,
    drag: 0.5,
    mode: 1,
  });
  assert.deepEqual(stateShape(system), [1, 20, 12]);
  const onGrid = (f) =>
    Float64Array.from(range(240), (i) => f(2 * Math.PI * (i % 12) / 12, Math.PI * Math.floor(i / 12) / 20));
  // With ψ = sin x + cos 2y, ω = sin x + 4 cos 2y, and −ψ_y ω_x + ψ_x ω_y = −6 cos x sin 2y.
  const w = (x, y) => Math.sin(x) + 4 * Math.cos(2 * y);
  const expected = (x, y) =>
    -6 * Math.cos(x) * Math.sin(2 * y) - 0.3 * (Math.sin(x) + 16 * Math.cos(2 * y)) - 0.5 * w(x, y) -
    4 * Math.cos(2 * y);
  assertAtMost(maxDifference(tendency(system, "spectral-advective", onGrid(w)), onGrid(expected)), 1e-12);
});

Deno.test("every built-in system draws states of its own shape, also on a rectangle", () => {
  for (const name of BUILT_IN_SYSTEMS) {
    const system = builtInSystem(name, builtInSystem(name).dims === 2 ? { points: 16, pointsY: 24 } : {});
    const state = system.trainingState(new Random(0));
    assert.equal(state.length, stateSize(system));
    assert.ok(Math.max(...state) - Math.min(...state) > 0.1 * system.amplitude, name);
  }
});

Deno.test("named parameters may be zero or negative, and a square has one spelling", () => {
  assert.deepEqual(parametersOf(systemOf(HEAT, { c: -1 })), { length: 1, points: 16, dt: 0.1, c: -1 });
  assert.equal(systemOf(HEAT, { c: 0 }).equation[0][0].coefficient, 0);
  assert.deepEqual(
    parametersOf(builtInSystem("burgers2d", { lengthY: 1, pointsY: 64 })),
    parametersOf(builtInSystem("burgers2d")),
  );
});

Deno.test("what cannot be stated is refused by name", () => {
  const withFactor = (factor) => ({ ...HEAT, equation: () => ({ u: [[1, factor]] }) });
  const refused = [
    [withFactor("u_zz"), /"u_zz" asks for 3D/],
    [withFactor("u_t"), /is a time derivative/],
    [withFactor("sin(u)"), /must be polynomial/],
    [withFactor("x"), /is a coordinate.*`fixed`/],
    [{ ...HEAT, parameters: { ...HEAT.parameters, lengthZ: 1 } }, /lengthZ asks for 3D/],
    [{ ...HEAT, parameters: { ...HEAT.parameters, fields: 1 } }, /cannot be called "fields"/],
    [{ ...HEAT, parameters: { ...HEAT.parameters, lengthY: 3 } }, /is 1D.*Leave out lengthY/],
    [{ ...HEAT, parameters: { length: 1, points: 16 } }, /dt is NaN/],
    [forcedBy((x, y, t) => x * y * t), /neither time nor 3D/],
    [forcedBy((x) => x), /jumps where the domain wraps along x/],
    [forcedBy((_x, y) => Math.cos(y)), /wraps along y/],
    [forcedBy((x) => 1 / x), /f is Infinity at x 0/],
    [derivedBy((kx) => kx), /changes with the sign.*p_x/],
    [derivedBy(() => [0, 1]), /Return a finite real number/],
    [{ ...HEAT, fixed: () => ({ u: () => 1 }) }, /two of its fields are named "u"/],
  ];
  for (const [definition, message] of refused) {
    assert.throws(() => systemOf(definition), { name: "InputError", message });
  }
  assert.throws(() => systemOf(HEAT, { drag: 1 }), /no parameter "drag"\. Choose from length, points, dt, c/);
  assert.match(definitionFault({ ...HEAT, boundary: "dirichlet" }), /asks for walls/);
  assert.match(definitionFault({ ...HEAT, dims: 3 }), /3D cannot be stated/);
});

Deno.test("a model notices a changed forcing or symbol, even at one point", () => {
  const wave = (x) => Math.sin(2 * Math.PI * x),
    record = (definition) => equationRecordOf(systemOf(definition));
  assert.equal(
    equationMismatch(record(forcedBy(wave)), systemOf(forcedBy((x) => Math.cos(2 * Math.PI * (x - 0.25))))),
    undefined,
  );
  assert.match(
    equationMismatch(record(forcedBy(wave)), systemOf(forcedBy((x) => wave(x) + (x === 0.5 ? 0.01 : 0)))),
    /"f" is not the function/,
  );
  assert.match(
    equationMismatch(record(derivedBy((k) => 1 / k ** 2)), systemOf(derivedBy((k) => 1 / Math.abs(k)))),
    /"p" is not the function/,
  );
});

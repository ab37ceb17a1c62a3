// Runs the same step plan as the CPU solver. The state is each field's spectrum, as amplitudes of its waves.
import { float } from "../../runtime/devices/webgpu/wgsl.ts";
import { halfSpectrum, type Mode } from "../../runtime/kernels/real_fft.ts";
import { rowsOf } from "../../systems/grid.ts";
import type { System } from "../../systems/system.ts";
import type { SpectralSetting } from "../solver_setting.ts";
import { mayGrow, spectralEquation, type StateFactor } from "../spectral/spectral_equation.ts";
import type { Variable } from "../spectral/spectral_schemes.ts";
import {
  type Assignment,
  isState,
  type Operation,
  type PerMode,
  perMode,
  type SpectrumName,
  stepPlan,
} from "../spectral/step_plan.ts";
import {
  type Accessors,
  type CaseMemory,
  type Pass,
  pointwise,
  type SchemePasses,
  type Source,
} from "./passes.ts";
import { type Pointwise, RealTransforms } from "./real_transforms.ts";
import { toAmplitudes, toValues } from "./regrid.ts";

export function spectralPasses(
  memory: CaseMemory,
  system: System,
  setting: SpectralSetting,
  dt: number,
): SchemePasses {
  const equation = spectralEquation(system, setting.points, setting);
  const { grid, factors, groups } = equation;
  const fields = system.fields.length;
  const modes = halfSpectrum(grid);
  const plan = stepPlan(equation, setting.scheme, dt, {
    modes,
    forwardScale: () => 1 / (grid.rows * grid.points),
  });

  const arrays = new Map<Variable, Accessors>();
  const arrayOf = (variable: Variable): Accessors => {
    if (!arrays.has(variable)) {
      const length = (isState(variable) ? fields : groups.length) * modes.length;
      const carried = plan.carried.includes(variable);
      arrays.set(variable, memory.array(variable, length, { element: "vec2f", carried }));
    }
    return arrays.get(variable)!;
  };
  const u = arrayOf("u");

  const transforms = new RealTransforms(memory, grid, Math.max(factors.length, groups.length));
  const products: Pointwise = {
    inputs: factors.length,
    fixed: equation.fixedFactors,
    outputs: groups.map(({ products }) => (values) =>
      products.map(({ coefficient, inputs }) =>
        [float(coefficient), ...inputs.map((n) => values[n])].join(" * ")
      )
        .join(" + ")
    ),
  };
  const factorsOf = factorSource(memory, factors, modes);
  const passesOf = (operation: Operation): Pass[] =>
    operation.kind === "evaluate"
      ? transforms.throughGrid(products, factorsOf(arrayOf(operation.state).at), arrayOf(operation.into).set)
      : [combine(memory, operation.assignments, arrayOf, modes.length)];

  const systemGrid = { points: system.points, rows: rowsOf(system) };
  const mayDrift = grid.rows > 1 && modes.some((mode) => mayGrow(equation, mode));
  return {
    load: (initial) => [
      ...toAmplitudes(memory, { planes: fields, from: systemGrid, to: grid }, initial, u.set),
      ...plan.start.flatMap(passesOf),
    ],
    step: [...plan.step.flatMap(passesOf), ...mayDrift ? [keepReal(transforms, fields, u)] : []],
    emit: (frame) => toValues(memory, { planes: fields, from: grid, to: systemGrid }, u.at, frame),
  };
}

/** Presents a state as the spectra of the nonlinear terms' factors, `[factor, mode]`, without storing them. */
function factorSource(memory: CaseMemory, factors: StateFactor[], modes: Mode[]): (state: Source) => Source {
  const count = modes.length;
  const multipliers = factors.some(({ multiplier }) => multiplier) &&
    memory.table(
      factors.flatMap(({ multiplier }) => [...perMode(modes, multiplier ?? (() => [1, 0]))]),
      "vec2f",
    );
  return (state) => (index) => {
    const field = factors.reduce(
      (others, { field }, n) =>
        field === factors[0].field ? others : `select(${others}, ${field}u, ${index} / ${count}u == ${n}u)`,
      `${factors[0].field}u`,
    );
    const value = state(`${field} * ${count}u + ${index} % ${count}u`);
    return multipliers ? `times(${multipliers(index)}, ${value})` : value;
  };
}

/** One line of the scheme. An item is a mode, and it reads every source before it writes any target. */
function combine(
  memory: CaseMemory,
  assignments: Assignment[],
  arrayOf: (variable: Variable) => Accessors,
  modes: number,
): Pass {
  const placeOf = ({ index }: SpectrumName) => `${index * modes}u + i`;
  const sums = assignments.flatMap(({ terms, constant }, n) => [
    `var sum${n} = ${constant ? memory.table(constant, "vec2f")("i") : "vec2f()"};`,
    ...terms.map(({ source, weight }) =>
      `sum${n} += ${weighted(memory, weight, arrayOf(source.variable).at(placeOf(source)))};`
    ),
  ]);
  const stores = assignments.map(({ target }, n) => arrayOf(target.variable).set(placeOf(target), `sum${n}`));
  return pointwise(modes, [...sums, ...stores].join("\n"));
}

/** Most weights are real or imaginary at every mode, and then need half the loads and a third of the arithmetic. */
function weighted(memory: CaseMemory, weight: PerMode | number, value: string): string {
  if (typeof weight === "number") return `${float(weight)} * ${value}`;
  const [re, im] = [0, 1].map((part) => weight.filter((_, i) => i % 2 === part));
  if (im.every((x) => x === 0)) return `${memory.table(re)("i")} * ${value}`;
  if (re.every((x) => x === 0)) return `${memory.table(im)("i")} * timesI(${value})`;
  return `times(${memory.table(weight, "vec2f")("i")}, ${value})`;
}

/**
 * The first and the highest column hold each mode along with its mirror image. The grid never sees a difference
 * between the two, so an unstable equation would grow it from rounding without bound. This takes their mean.
 */
function keepReal(
  { grid: { points, rows }, columns, modes }: RealTransforms,
  fields: number,
  u: Accessors,
): Pass {
  const pairs = (rows >> 1) + 1;
  const mirroredColumns = points % 2 ? 1 : 2;
  return pointwise(
    fields * mirroredColumns * pairs,
    `let y = i % ${pairs}u;
    let top = i / ${mirroredColumns * pairs}u * ${modes}u + i / ${pairs}u % ${mirroredColumns}u * ${
      columns - 1
    }u;
    let own = top + y * ${columns}u;
    let mirror = top + (${rows}u - y) % ${rows}u * ${columns}u;
    let mean = 0.5 * (${u.at("own")} + conjugate(${u.at("mirror")}));
    ${u.set("own", "mean")} ${u.set("mirror", "conjugate(mean)")}`,
  );
}

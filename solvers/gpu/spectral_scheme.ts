import * as tf from "@tensorflow/tfjs";
import type { Field } from "../../runtime/devices/tfjs/layout.ts";
import type { Resident } from "../../runtime/devices/tfjs/resident.ts";
import { halfSpectrum } from "../../runtime/kernels/real_fft.ts";
import { range, sum } from "../../runtime/support/arrays.ts";
import { modesOf } from "../../systems/fourier.ts";
import type { System } from "../../systems/system.ts";
import type { SpectralSetting } from "../solver_setting.ts";
import { mayGrow, spectralEquation } from "../spectral/spectral_equation.ts";
import type { Variable } from "../spectral/spectral_schemes.ts";
import { isState, type Operation, type PerMode, perMode, stepPlan } from "../spectral/step_plan.ts";
import { fourierImage, gridChanger } from "./axis_matrix.ts";
import { deviceFourier, type Spectrum } from "./device_fourier.ts";
import type { Scheme } from "./scheme.ts";

/** The spectra of the variables that have been worked out so far. */
type Values = Partial<Record<Variable, Spectrum[]>>;

/** WebGPU promises a shader only eight buffers, and the result takes one. */
const MOST_ADDENDS = 7;

function total<T extends tf.Tensor>(parts: T[]): T {
  if (parts.length === 1) return parts[0];
  return total([tf.addN(parts.slice(0, MOST_ADDENDS)), ...parts.slice(MOST_ADDENDS)]);
}

/** Runs the same step plan as the CPU solver does. */
export function spectralScheme(
  constants: Resident,
  system: System,
  setting: SpectralSetting,
  dt: number,
): Scheme {
  const { dims } = system;
  const equation = spectralEquation(system, setting.points, setting);
  const { grid, factors, groups } = equation;
  const modes = halfSpectrum(grid);
  const plan = stepPlan(equation, setting.scheme, dt, { modes, forwardScale: () => 1 });
  const { forward, inverse, multiplier, constant } = deviceFourier(constants, grid);
  const toOwnGrid = gridChanger(constants, system, [system.points, grid.points], fourierImage);
  const toSystemGrid = gridChanger(constants, system, [grid.points, system.points], interpolantImage);

  const toGrid = factors.map((factor) => {
    const multiply = multiplier(perMode(modes, factor.multiplier ?? (() => [1, 0])));
    return (state: Spectrum[]) => inverse(multiply(state[factor.field]));
  });
  const fixed = equation.fixedFactors.map((values) =>
    constants.add(tf.tensor4d(Float32Array.from(values), [1, grid.rows, grid.points, 1]))
  );
  const sums = groups.map(({ products }) =>
    products.map(({ coefficient, inputs }) => ({
      inputs,
      coefficient: constants.add(tf.scalar(coefficient)),
    }))
  );
  const nonlinear = (state: Spectrum[]): Spectrum[] => {
    const onGrid = [...toGrid.map((transform) => transform(state)), ...fixed];
    const productOf = ({ inputs, coefficient }: { inputs: number[]; coefficient: tf.Tensor }) =>
      inputs.reduce((x, input) => tf.mul(x, onGrid[input]), coefficient) as Field;
    return sums.map((products) => forward(total(products.map(productOf))));
  };

  const scaler = (weight: PerMode | number) =>
    multiplier(typeof weight === "number" ? perMode(modes, () => [weight, 0]) : weight);
  const compile = (operation: Operation): (values: Values) => Values => {
    if (operation.kind === "evaluate") {
      return (values) => ({ ...values, [operation.into]: nonlinear(values[operation.state]!) });
    }
    const sums = operation.assignments.map(({ target, terms, constant: values }) => ({
      target,
      added: values && constant(values),
      terms: terms.map(({ source, weight }) => ({ ...source, scale: scaler(weight) })),
    }));
    return (values) => {
      const results: Values = {};
      for (const { target, terms, added } of sums) {
        const parts = terms.map(({ variable, index, scale }) => scale(values[variable]![index]));
        // The rollout frees the tensors of the step before, so a value that is only passed on needs its own.
        (results[target.variable] ??= [])[target.index] = added
          ? tf.add(total(parts), added)
          : tf.clone(total(parts));
      }
      return { ...values, ...results };
    };
  };
  const runner = (operations: Operation[]) => {
    const compiled = operations.map(compile);
    return (values: Values) => compiled.reduce((sofar, operation) => operation(sofar), values);
  };
  const start = runner(plan.start);
  const step = runner(plan.step);

  // The rollout keeps one flat list of tensors, which begins with the fields of u.
  const fields = system.fields.length;
  const flatten = (values: Values) => plan.carried.flatMap((variable) => values[variable]!);
  const unflatten = (tensors: tf.Tensor[]): Values => {
    const rest = [...tensors];
    return Object.fromEntries(
      plan.carried.map((variable) => [variable, rest.splice(0, isState(variable) ? fields : groups.length)]),
    );
  };
  // In 2D the modes with kx = 0 are stored along with their mirror images. An unstable equation would grow the
  // rounding difference between the two, so a round trip through the grid makes them agree again.
  const reconciles = dims === 2 && modes.some((mode) => mayGrow(equation, mode));

  return {
    load: (initial) => flatten(start({ u: tf.split<Field>(toOwnGrid(initial), fields, 3).map(forward) })),
    step(state) {
      const next = step(unflatten(state));
      return flatten(
        reconciles ? { ...next, u: next.u!.map((spectrum) => forward(inverse(spectrum))) } : next,
      );
    },
    emit: (state) => toSystemGrid(tf.concat(unflatten(state).u!.map(inverse), 3)),
    values: fields * (grid.points + 2) * (dims === 1 ? 1 : grid.rows + 2),
  };
}

/** The trigonometric interpolant's values at the new points. Modes that the new grid cannot hold are not cut. */
function interpolantImage(from: number, to: number): (point: number) => number[] {
  const modes = modesOf(from);
  const known = new Map<number, number>();
  return (point) =>
    range(to).map((target) => {
      // In units of 1/(from·to) of the domain. Few distances differ.
      const distance = Math.abs(target * from - point * to);
      const angle = 2 * Math.PI * distance / (from * to);
      if (!known.has(distance)) {
        known.set(
          distance,
          sum(modes.map(({ mode, share }) => share * Math.cos(mode * angle))) / from,
        );
      }
      return known.get(distance)!;
    });
}

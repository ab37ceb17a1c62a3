import * as tf from "@tensorflow/tfjs";
import type { Field } from "../../runtime/devices/tfjs/layout.ts";
import type { Resident } from "../../runtime/devices/tfjs/resident.ts";
import { range, sum } from "../../runtime/support/arrays.ts";
import { modesOf } from "../../systems/fourier.ts";
import type { System } from "../../systems/system.ts";
import { type Complex, scaled } from "../spectral/complex.ts";
import {
  type EtdCoefficients,
  etdCoefficients,
  factorKey,
  spectralEquation,
} from "../spectral/spectral_equation.ts";
import { fourierImage, regridder } from "./axis_matrix.ts";
import { deviceFourier, type Spectrum } from "./device_fourier.ts";
import type { Scheme } from "./scheme.ts";

/** A spectrum for each field. */
type State = Spectrum[];

const total = <T extends tf.Tensor>(parts: T[]): T => parts.length === 1 ? parts[0] : tf.addN(parts);
const plus = (...states: State[]): State =>
  states[0].map((_, field) => total(states.map((state) => state[field])));

/** ETDRK4, from the CPU solver's split of the equation and its coefficients. */
export function spectralScheme(constants: Resident, system: System, points: number, dt: number): Scheme {
  const { dims } = system;
  const { symbol, linear, factors, groups } = spectralEquation(system, points);
  const { forward, inverse, multiplier } = deviceFourier(constants, dims, points);
  const toOwnGrid = regridder(constants, dims, [system.points, points], fourierImage(system.points, points));
  const toSystemGrid = regridder(
    constants,
    dims,
    [points, system.points],
    interpolantImage(points, system.points),
  );

  const derivatives = factors.map((factor) => multiplier(symbol(factor)));
  const sums = groups.map((group) => ({
    field: group.field,
    outer: multiplier(symbol(group)),
    terms: group.terms.map((term) => ({
      keys: term.factors.map(factorKey),
      coefficient: constants.add(tf.scalar(term.coefficient)),
    })),
  }));
  const nonlinear = (state: State): State => {
    const onGrid = new Map(
      factors.map((factor, i) => [factorKey(factor), inverse(derivatives[i](state[factor.field]))]),
    );
    const product = ({ keys, coefficient }: { keys: string[]; coefficient: tf.Tensor }): Field =>
      keys.length === 0
        ? tf.mul(tf.onesLike(inverse(state[0])), coefficient)
        : keys.reduce((x, key) => tf.mul(x, onGrid.get(key)!), coefficient) as Field;
    return state.map((own, field) => {
      const parts = sums.filter((part) => part.field === field);
      return parts.length
        ? total(parts.map(({ outer, terms }) => outer(forward(total(terms.map(product))))))
        : tf.zerosLike(own);
    });
  };

  const coefficients = linear.map((values) => values.map((value) => etdCoefficients(value, dt)));
  const weight = (name: keyof EtdCoefficients, factor = 1) => {
    const own = coefficients.map((ofField) =>
      multiplier(ofField.map((c): Complex => scaled(c[name], factor)))
    );
    return (state: State): State => state.map((spectrum, field) => own[field](spectrum));
  };
  const [full, half, q, f1, f3] = (["full", "half", "q", "f1", "f3"] as const).map((name) => weight(name));
  const twiceF2 = weight("f2", 2);
  const minusQ = weight("q", -1);
  // In 2D the modes with kx = 0 are stored twice, and an unstable equation would feed their rounding difference.
  const reconciles = dims === 2 && linear.flat().some(([growth]) => growth > 0);

  return {
    load: (initial) => tf.split<Field>(toOwnGrid(initial), system.fields.length, 3).map(forward),
    step(state) {
      const v = state as State;
      const kept = half(v);
      const ofV = nonlinear(v);
      const a = plus(kept, q(ofV));
      const ofA = nonlinear(a);
      const changeB = q(ofA);
      const ofB = nonlinear(plus(kept, changeB));
      const changeC = q(ofB);
      const ofC = nonlinear(plus(half(a), changeC, changeC, minusQ(ofV)));
      const next = plus(full(v), f1(ofV), twiceF2(plus(ofA, ofB)), f3(ofC));
      return reconciles ? next.map((spectrum) => forward(inverse(spectrum))) : next;
    },
    emit: (state) => toSystemGrid(tf.concat((state as State).map(inverse), 3)),
    values: system.fields.length * (points + 2) ** dims,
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

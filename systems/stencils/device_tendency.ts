import * as tf from "@tensorflow/tfjs";
import type { Field } from "../../runtime/devices/tfjs/layout.ts";
import { PeriodicConvolution } from "../../runtime/devices/tfjs/periodic_convolution.ts";
import type { Resident } from "../../runtime/devices/tfjs/resident.ts";
import { maxAbs, range } from "../../runtime/support/arrays.ts";
import type { DiscreteEquation } from "./discretise.ts";
import type { Stencil, Tap } from "./stencil.ts";

/** A tap that carries channel `from` to channel `to`. */
interface Link extends Tap {
  from: number;
  to: number;
}

const SIGNS = { positive: 1, negative: -1 };

/**
 * du/dt, with every term in a channel of its own. One convolution makes all the terms' first factors, the next
 * their second factors, and the last applies the outer stencils and sums. So the number of kernels that are
 * launched does not grow with the number of terms. `inputs` counts the auxiliary fields too.
 */
export function deviceTendency(
  constants: Resident,
  equation: DiscreteEquation,
  inputs: number = equation.length,
): (u: Field) => Field {
  const terms = equation.flatMap((own, field) => own.map((term) => ({ ...term, field })));
  const links = (stencil: Stencil, from: number, to: number, scale = 1): Link[] =>
    stencil.map((tap) => ({ ...tap, weight: tap.weight * scale, from, to }));
  const unlessZero = (values: number[]) =>
    values.some(Boolean) ? constants.add(tf.tensor1d(values)) : undefined;

  const positions = range(Math.max(1, ...terms.map((term) => term.factors.length))).map((position) => {
    const factors = terms.map((term) => term.factors.at(position));
    const inner = factors.flatMap((f, term) => f ? links(f.stencil, f.field, term, f.sign ? 0.5 : 1) : []);
    const linear = linearMap(constants, inner, inputs, terms.length);
    const signs = unlessZero(factors.map((f) => f?.sign ? SIGNS[f.sign] : 0));
    const ones = unlessZero(factors.map((f) => f ? 0 : 1));
    return (u: Field): Field => {
      const x = linear(u);
      // One sign of v is (v ± |v|)/2, and a term that has run out of factors is multiplied by 1.
      const signed: Field = signs ? tf.add(x, tf.mul(tf.abs(x), signs)) : x;
      return ones ? tf.add(signed, ones) : signed;
    };
  });
  const outer = terms.flatMap((term, i) => links(term.outer, i, term.field));
  const gather = linearMap(constants, outer, terms.length, equation.length);
  return (u) => gather(positions.map((factors) => factors(u)).reduce((a, b) => tf.mul(a, b)));
}

/** A cross of taps runs as a row and a column, since the square around it would be mostly zeros. */
function linearMap(constants: Resident, links: Link[], inputs: number, outputs: number): (x: Field) => Field {
  const column = links.filter(({ dy }) => dy !== 0);
  const isCross = column.length > 0 && column.every(({ dx }) => dx === 0);
  const filters = (isCross ? [links.filter(({ dy }) => dy === 0), column] : [links]).map((part) => {
    const [ry, rx] = (["dy", "dx"] as const).map((axis) => maxAbs(part.map((tap) => tap[axis])));
    const filter = tf.buffer<tf.Rank.R4>([2 * ry + 1, 2 * rx + 1, inputs, outputs]);
    for (const { dy, dx, from, to, weight } of part) filter.set(weight, ry + dy, rx + dx, from, to);
    return constants.add(filter.toTensor());
  });
  const convolution = new PeriodicConvolution(constants);
  return (x) => filters.map((filter) => convolution.apply(x, filter)).reduce((a, b) => tf.add(a, b));
}

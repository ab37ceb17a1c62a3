import { range } from "../../runtime/support/arrays.ts";
import { inForm } from "../../systems/stencils/discretise.ts";
import type { Factor, System, Term } from "../../systems/system.ts";
import { type Complex, exponential, over, plus, polynomial, scaled, times, total } from "./complex.ts";

/** Terms that are summed on the grid, transformed together, and then differentiated `dx` and `dy` times. */
export interface NonlinearGroup {
  field: number;
  dx: number;
  dy: number;
  terms: Term[];
}

/** An equation as a linear symbol for each field, plus the rest. Nothing is dealiased. */
export interface SpectralEquation {
  /** The derivative's symbol at every mode of the half spectrum, `[y, 0 … points/2]`. */
  symbol(derivative: { dx: number; dy: number }): Complex[];
  linear: Complex[][];
  /** What the groups need on the grid. */
  factors: Factor[];
  groups: NonlinearGroup[];
}

export function spectralEquation(system: System, points: number): SpectralEquation {
  const along = (index: number, order: number): Complex => {
    // The highest mode of an even grid has no sign, so no odd derivative.
    const mode = 2 * index === points && order % 2 ? 0 : 2 * index > points ? index - points : index;
    return range(order).reduce<Complex>((power) => times(power, [0, 2 * Math.PI * mode / system.length]), [
      1,
      0,
    ]);
  };
  const symbol: SpectralEquation["symbol"] = ({ dx, dy }) =>
    range(system.dims === 1 ? 1 : points).flatMap((y) =>
      range((points >> 1) + 1).map((x) => times(along(y, dy), along(x, dx)))
    );
  const isLinear = (field: number) => ({ factors }: Term) =>
    factors.length === 1 && factors[0].field === field;
  const linear = system.equation.map((terms, field) =>
    terms.filter(isLinear(field)).reduce(
      (sum, term) =>
        symbol(term.factors[0]).map((value, mode) => plus(sum[mode], scaled(value, term.coefficient))),
      symbol({ dx: 0, dy: 0 }).map((): Complex => [0, 0]),
    )
  );
  const groups = system.equation.flatMap((terms, field) => {
    const parts = terms.filter((term) => !isLinear(field)(term)).flatMap((term) => inForm(term, "flux"));
    return [...Map.groupBy(parts, ({ dx, dy }) => `${dx},${dy}`).values()]
      .map((alike) => ({ field, dx: alike[0].dx, dy: alike[0].dy, terms: alike }));
  });
  const used = groups.flatMap((group) => group.terms.flatMap((term) => term.factors));
  return {
    symbol,
    linear,
    groups,
    factors: [...new Map(used.map((factor) => [factorKey(factor), factor])).values()],
  };
}

export function factorKey({ field, dx, dy }: Factor): string {
  return `${field},${dx},${dy}`;
}

/**
 * Cox and Matthews's ETDRK4, with N the nonlinear terms:
 * a = half·v + q·N(v), b = half·v + q·N(a), c = half·a + q·(2N(b) − N(v)),
 * and the next v = full·v + f1·N(v) + 2·f2·(N(a) + N(b)) + f3·N(c).
 */
export type EtdCoefficients = Record<"full" | "half" | "q" | "f1" | "f2" | "f3", Complex>;

const CONTOUR = range(32).map((i) => exponential([0, 2 * Math.PI * (i + 0.5) / 32]));

export function etdCoefficients(linear: Complex, dt: number): EtdCoefficients {
  const centre = scaled(linear, dt);
  // Near zero the formulas cancel, so there each is the mean over a circle (Kassam and Trefethen).
  const nodes = Math.hypot(...centre) > 1
    ? [centre]
    : CONTOUR.map((offset) => plus(centre, scaled(offset, 2)));
  const mean = (formula: (z: Complex) => Complex): Complex => {
    const [re, im] = scaled(total(nodes.map(formula)), dt / nodes.length);
    return [re, linear[1] === 0 ? 0 : im];
  };
  const weight = (plain: number[], growing: number[]) =>
    mean((z) =>
      over(
        plus(polynomial(z, plain), times(exponential(z), polynomial(z, growing))),
        polynomial(z, [0, 0, 0, 1]),
      )
    );
  return {
    full: exponential(centre),
    half: exponential(scaled(centre, 0.5)),
    q: mean((z) => over(plus(exponential(scaled(z, 0.5)), [-1, 0]), z)),
    f1: weight([-4, -1], [4, -3, 1]),
    f2: weight([2, 1], [-2, 1]),
    f3: weight([-4, -3, -1], [4, -1]),
  };
}

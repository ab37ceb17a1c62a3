import type { Mode } from "../../runtime/kernels/real_fft.ts";
import { range } from "../../runtime/support/arrays.ts";
import { inForm } from "../../systems/stencils/discretise.ts";
import type { Factor, System, Term } from "../../systems/system.ts";
import { type Complex, plus, scaled } from "./complex.ts";
import type { Matrix } from "./phi_functions.ts";

export interface Derivative {
  dx: number;
  dy: number;
}

/** Terms of one field's equation that are summed on the grid, transformed together, and then differentiated. */
export interface NonlinearGroup extends Derivative {
  field: number;
  terms: Term[];
}

/** Fields that linear terms tie to each other, and to no other field. */
export interface LinearBlock {
  fields: number[];
  /** What the linear terms do to these fields' amplitudes at one mode. */
  matrix(mode: Mode): Matrix;
}

/** An equation as u′ = L u + N(u) on the Fourier modes of a grid. */
export interface SpectralEquation {
  /** What a derivative multiplies a mode by. */
  symbol(derivative: Derivative, mode: Mode): Complex;
  /** L. Each field is in one block. */
  blocks: LinearBlock[];
  /** N. */
  groups: NonlinearGroup[];
  /** What the groups need on the grid. */
  factors: Factor[];
}

const POWERS_OF_I: Complex[] = [[1, 0], [0, 1], [-1, 0], [0, -1]];

const isLinear = ({ factors }: Term): boolean => factors.length === 1;

export function spectralEquation(system: System, points: number): SpectralEquation {
  // The highest mode of an even grid has no sign, so it has no odd derivative.
  const wavenumberPower = (periods: number, order: number) =>
    order % 2 && 2 * Math.abs(periods) === points ? 0 : (2 * Math.PI * periods / system.length) ** order;
  const symbol: SpectralEquation["symbol"] = ({ dx, dy }, { x, y }) =>
    scaled(POWERS_OF_I[(dx + dy) % 4], wavenumberPower(x, dx) * wavenumberPower(y, dy));

  const linearTerms = system.equation.map((terms) => terms.filter(isLinear));
  const blocks = coupledFields(linearTerms).map((fields): LinearBlock => {
    const entries = fields.map((row) =>
      fields.map((column) => linearTerms[row].filter(({ factors }) => factors[0].field === column))
    );
    const sumAt = (terms: Term[], mode: Mode) =>
      terms.reduce<Complex>(
        (sum, { coefficient, factors }) => plus(sum, scaled(symbol(factors[0], mode), coefficient)),
        [0, 0],
      );
    return { fields, matrix: (mode) => entries.map((row) => row.map((terms) => sumAt(terms, mode))) };
  });

  const groups = system.equation.flatMap((terms, field) => {
    const parts = terms.filter((term) => !isLinear(term)).flatMap((term) => inForm(term, "flux"));
    return [...Map.groupBy(parts, ({ dx, dy }) => `${dx},${dy}`).values()]
      .map((alike) => ({ field, dx: alike[0].dx, dy: alike[0].dy, terms: alike }));
  });
  const used = groups.flatMap((group) => group.terms.flatMap((term) => term.factors));
  const factors = [...new Map(used.map((factor) => [factorKey(factor), factor])).values()];
  return { symbol, blocks, groups, factors };
}

/** The fields in sets, such that no linear term reaches from one set into another. */
function coupledFields(linearTerms: Term[][]): number[][] {
  const fields = range(linearTerms.length);
  let setOf = fields;
  linearTerms.forEach((terms, field) => {
    for (const { factors } of terms) {
      const joined = setOf[factors[0].field];
      const own = setOf[field];
      setOf = setOf.map((set) => set === joined ? own : set);
    }
  });
  return [...Map.groupBy(fields, (field) => setOf[field]).values()];
}

export function factorKey({ field, dx, dy }: Factor): string {
  return `${field},${dx},${dy}`;
}

/** Whether the linear terms may make some field's wave at this mode grow. */
export function mayGrow({ blocks }: SpectralEquation, mode: Mode): boolean {
  return blocks.some(({ fields, matrix }) => fields.length > 1 || matrix(mode)[0][0][0] > 0);
}

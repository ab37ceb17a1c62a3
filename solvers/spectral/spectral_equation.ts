// Splits a system's terms as u′ = L u + N(u) + F, and says what each part does to the Fourier modes of a grid.
import { type FftGrid, type Mode, signedMode } from "../../runtime/kernels/real_fft.ts";
import { range } from "../../runtime/support/arrays.ts";
import { fixedValues } from "../../systems/auxiliary_fields.ts";
import { fourierTransform } from "../../systems/fourier.ts";
import { lengthYOf, rowsOf } from "../../systems/grid.ts";
import type { Factor, System, Term } from "../../systems/system.ts";
import { type Complex, scaled, times, total } from "./complex.ts";
import { type Derivative, factorKey, nonlinearSums } from "./nonlinear_sums.ts";
import type { Matrix } from "./phi_functions.ts";

export type Multiplier = (mode: Mode) => Complex;

/** A field of the state, on its way to the grid. Without a multiplier it goes as it is. */
export interface StateFactor {
  field: number;
  multiplier?: Multiplier;
}

/** Products that are summed on the grid and transformed together. */
export interface NonlinearGroup {
  /** `inputs` are indices into the equation's `factors` followed by its `fixedFactors`. */
  products: { coefficient: number; inputs: number[] }[];
  /** What the transformed sum adds to each of these fields' N. */
  outputs: { field: number; multiplier: Multiplier }[];
}

/** Fields that linear terms tie to each other, and to no other field. */
export interface LinearBlock {
  fields: number[];
  /** What the linear terms do to these fields' amplitudes at one mode. */
  matrix(mode: Mode): Matrix;
}

export interface SpectralEquation {
  grid: FftGrid;
  /** L. Each field is in one block. */
  blocks: LinearBlock[];
  /** N. An evaluation takes one transform for each factor, and one for each group. */
  factors: StateFactor[];
  groups: NonlinearGroup[];
  /** The fixed functions that are coefficients in N, as `[y, x]`. */
  fixedFactors: Float64Array[];
  /** F: for each field that has terms without the state, their forward transform. */
  forcing: (Multiplier | undefined)[];
}

/** How N treats the highest modes. */
export interface Smoothing {
  filter?: boolean;
  dealias?: boolean;
}

const POWERS_OF_I: Complex[] = [[1, 0], [0, 1], [-1, 0], [0, -1]];

export function spectralEquation(
  system: System,
  points: number,
  smoothing: Smoothing = {},
): SpectralEquation {
  const grid = { points, rows: rowsOf(system, points) };
  const wavenumberX = (mode: Mode) => 2 * Math.PI * mode.x / system.length;
  const wavenumberY = (mode: Mode) => 2 * Math.PI * mode.y / lengthYOf(system);
  const symbol = ({ dx, dy }: Derivative, mode: Mode): Complex => {
    // The highest mode of an even grid has no sign, so it has no odd derivative.
    if (dx % 2 && 2 * mode.x === grid.points || dy % 2 && 2 * mode.y === grid.rows) return [0, 0];
    return scaled(POWERS_OF_I[(dx + dy) % 4], wavenumberX(mode) ** dx * wavenumberY(mode) ** dy);
  };

  const auxiliaryOf = ({ field }: Factor) => system.auxiliary[field - system.fields.length];
  const isFixed = (factor: Factor) => auxiliaryOf(factor)?.kind === "fixed";
  const fromState = (factor: Factor): Required<StateFactor> => {
    const derived = auxiliaryOf(factor);
    if (derived?.kind !== "derived") {
      return {
        field: factor.field,
        multiplier: (mode) => symbol(factor, mode),
      };
    }
    const gain = (mode: Mode) => derived.symbol(Math.abs(wavenumberX(mode)), Math.abs(wavenumberY(mode)));
    return { field: derived.source, multiplier: (mode) => scaled(symbol(factor, mode), gain(mode)) };
  };
  const fixedOnGrid = (factor: Factor): Float64Array => {
    const fixed = auxiliaryOf(factor);
    const values = fixedValues(fixed as typeof fixed & { kind: "fixed" }, system, grid.points, grid.rows);
    return factor.dx + factor.dy === 0 ? values : multiplied(grid, values, (mode) => symbol(factor, mode));
  };

  const isForcing = ({ factors }: Term) => factors.every(isFixed);
  const isLinear = (term: Term) => term.factors.length === 1 && !isForcing(term);
  const isNonlinear = (term: Term) => !isForcing(term) && !isLinear(term);
  const termsThat = (test: (term: Term) => boolean) => system.equation.map((terms) => terms.filter(test));

  const blocks = linearBlocks(
    termsThat(isLinear).map((terms) =>
      terms.map(({ coefficient, factors }) => ({ coefficient, ...fromState(factors[0]) }))
    ),
  );

  const sums = nonlinearSums(system, grid, termsThat(isNonlinear));
  const used = sums.flatMap(({ terms }) => terms.flatMap((term) => term.factors));
  const distinct = [...new Map(used.map((factor) => [factorKey(factor), factor])).values()];
  const varying = distinct.filter((factor) => !isFixed(factor));
  const fixed = distinct.filter(isFixed);
  const inputKeys = [...varying, ...fixed].map(factorKey);
  const factors = varying.map((factor): StateFactor => {
    const { field, multiplier } = fromState(factor);
    // Modes that dealiasing leaves out of N must not enter it either. They follow the linear terms alone.
    if (smoothing.dealias) {
      return {
        field,
        multiplier: (mode) => scaled(multiplier(mode), twoThirds(grid, mode)),
      };
    }
    return field === factor.field && factor.dx + factor.dy === 0 ? { field } : { field, multiplier };
  });
  const gain = (mode: Mode) =>
    (smoothing.filter ? filterGain(grid, mode) : 1) * (smoothing.dealias ? twoThirds(grid, mode) : 1);
  const groups = sums.map(({ terms, uses }): NonlinearGroup => ({
    products: terms.map(({ coefficient, factors }) => ({
      coefficient,
      inputs: factors.map((factor) => inputKeys.indexOf(factorKey(factor))),
    })),
    outputs: [...Map.groupBy(uses, ({ field }) => field)].map(([field, own]) => ({
      field,
      multiplier: (mode) =>
        scaled(total(own.map((use) => scaled(symbol(use, mode), use.coefficient))), gain(mode)),
    })),
  }));

  const forcing = termsThat(isForcing).map((terms) => {
    if (terms.length === 0) return undefined;
    const sum = new Float64Array(grid.rows * grid.points);
    for (const { coefficient, factors } of terms) {
      const values = factors.map(fixedOnGrid);
      sum.forEach((_, i) => sum[i] += values.reduce((product, each) => product * each[i], coefficient));
    }
    return spectrumOf(grid, sum);
  });
  return { grid, blocks, factors, groups, fixedFactors: fixed.map(fixedOnGrid), forcing };
}

/** Above 0.99 on the lower half of the modes, and 1/e at the highest. */
function filterGain({ points, rows }: FftGrid, { x, y }: Mode): number {
  return Math.exp(-((2 * x / points) ** 8) - (2 * y / rows) ** 8);
}

/** 1 on the modes whose products of two cannot alias back among them, and 0 on the rest. */
function twoThirds({ points, rows }: FftGrid, { x, y }: Mode): number {
  return Number(3 * Math.abs(x) < points && 3 * Math.abs(y) < rows);
}

type LinearTerm = Required<StateFactor> & { coefficient: number };

function linearBlocks(linearTerms: LinearTerm[][]): LinearBlock[] {
  const allFields = range(linearTerms.length);
  let blockOf = allFields;
  linearTerms.forEach((terms, field) => {
    for (const term of terms) {
      const joined = blockOf[term.field];
      const own = blockOf[field];
      blockOf = blockOf.map((block) => block === joined ? own : block);
    }
  });
  const sumAt = (terms: LinearTerm[], mode: Mode) =>
    total(terms.map(({ coefficient, multiplier }) => scaled(multiplier(mode), coefficient)));
  return [...Map.groupBy(allFields, (field) => blockOf[field]).values()].map((fields) => {
    const entries = fields.map((row) =>
      fields.map((column) => linearTerms[row].filter(({ field }) => field === column))
    );
    return { fields, matrix: (mode) => entries.map((row) => row.map((terms) => sumAt(terms, mode))) };
  });
}

/** Whether the linear terms may make some field's wave at this mode grow. */
export function mayGrow({ blocks }: SpectralEquation, mode: Mode): boolean {
  return blocks.some(({ fields, matrix }) => fields.length > 1 || matrix(mode)[0][0][0] > 0);
}

/** The forward transform of real values `[y, x]`. */
function spectrumOf({ points, rows }: FftGrid, values: Float64Array): Multiplier {
  const re = values.slice();
  const im = new Float64Array(values.length);
  fourierTransform(re, im, [rows, points]);
  const indexOf = (x: number, y: number) => (y + rows) % rows * points + (x + points) % points;
  return ({ x, y }) => {
    const index = indexOf(x, y);
    // A mode that is its own mirror image is real. An unstable equation would grow any rounding left there.
    return [re[index], index === indexOf(-x, -y) ? 0 : im[index]];
  };
}

/** Real values `[y, x]` with each of their modes multiplied. */
function multiplied(grid: FftGrid, values: Float64Array, multiplier: Multiplier): Float64Array {
  const { points, rows } = grid;
  const spectrum = spectrumOf(grid, values);
  const re = new Float64Array(values.length);
  const im = new Float64Array(values.length);
  values.forEach((_, i) => {
    const mode = { x: signedMode(i % points, points), y: signedMode(Math.floor(i / points), rows) };
    [re[i], im[i]] = times(spectrum(mode), multiplier(mode));
  });
  fourierTransform(re, im, [rows, points], true);
  return re;
}

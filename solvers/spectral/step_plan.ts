// Turns a scheme's formula into numbers: for each line, what every mode of every spectrum is multiplied by.
import type { Mode } from "../../runtime/kernels/real_fft.ts";
import { range } from "../../runtime/support/arrays.ts";
import { type Complex, scaled } from "./complex.ts";
import { type PhiFunctions, phiFunctions } from "./phi_functions.ts";
import type { LinearBlock, Multiplier, SpectralEquation } from "./spectral_equation.ts";
import {
  type Formula,
  type NonlinearName,
  SPECTRAL_SCHEMES,
  type SpectralScheme,
  type SpectralSchemeFacts,
  type StateName,
  type Variable,
  type Weight,
} from "./spectral_schemes.ts";

/** A complex number for each mode, as (re, im) pairs. */
export type PerMode = Float64Array;

/** One spectrum: a field of a state, or a group of the nonlinear terms before its multiplier. */
export interface SpectrumName {
  variable: Variable;
  index: number;
}

/** target = Σ weight · source + constant, mode by mode. */
export interface Assignment {
  target: SpectrumName;
  terms: { source: SpectrumName; weight: PerMode | number }[];
  constant?: PerMode;
}

export type Operation =
  /** Takes the state to the grid, sums each group's products there, and transforms the sums. */
  | { kind: "evaluate"; state: StateName; into: NonlinearName }
  /** Every source is read before any target is written. */
  | { kind: "combine"; assignments: Assignment[] };

export interface StepPlan {
  start: Operation[];
  step: Operation[];
  /** The variables that last from one step to the next. */
  carried: Variable[];
}

/** The modes as an engine stores them. */
export interface StoredModes {
  modes: Mode[];
  /** What brings the output of the engine's forward transform to the scale of its state. */
  forwardScale(index: number): number;
}

export function isState(variable: Variable): variable is StateName {
  return !variable.startsWith("N");
}

export function perMode(modes: Mode[], value: (mode: Mode, index: number) => Complex): PerMode {
  const values = new Float64Array(2 * modes.length);
  modes.forEach((mode, i) => [values[2 * i], values[2 * i + 1]] = value(mode, i));
  return values;
}

export function stepPlan(
  equation: SpectralEquation,
  scheme: SpectralScheme,
  dt: number,
  { modes, forwardScale }: StoredModes,
): StepPlan {
  const { groups, blocks } = equation;
  const { step, start }: SpectralSchemeFacts = SPECTRAL_SCHEMES[scheme];
  const weightsOfBlocks = blocks.map((block) => ({ ...block, entry: weightEntries(block, dt, modes) }));
  // Folded into the weights, a group's multiplier and the transform's scale cost nothing.
  const toStateScale = (multiplier: Multiplier) =>
    perMode(modes, (mode, i) => scaled(multiplier(mode), forwardScale(i)));
  const outputs = groups.flatMap((group, index) =>
    group.outputs.map(({ field, multiplier }) => ({ field, index, values: toStateScale(multiplier) }))
  );
  const forcing = equation.forcing.map((spectrum) => spectrum && toStateScale(spectrum));

  const assignState = (target: StateName, line: [Variable, Weight][]): Assignment[] =>
    weightsOfBlocks.flatMap(({ fields, entry }) =>
      fields.map((field, row) => {
        const terms: Assignment["terms"] = [];
        let constant: PerMode | undefined;
        for (const [variable, weight] of line) {
          fields.forEach((sourceField, column) => {
            const values = entry(weight, row, column);
            if (isState(variable)) {
              return terms.push({ source: { variable, index: sourceField }, weight: values });
            }
            for (
              const { index, values: multiplier } of outputs.filter((output) => output.field === sourceField)
            ) {
              terms.push({ source: { variable, index }, weight: product(values, multiplier) });
            }
            // The forcing is a part of every value of N, and it is known beforehand.
            const forced = forcing[sourceField];
            if (forced) constant = product(values, forced).map((value, i) => value + (constant?.[i] ?? 0));
          });
        }
        return { target: { variable: target, index: field }, terms, constant };
      })
    );
  const assignPast = (target: Variable, line: [Variable, number][]): Assignment[] =>
    groups.map((_, index) => ({
      target: { variable: target, index },
      terms: line.map(([variable, weight]) => ({ source: { variable, index }, weight })),
    }));

  const operationsOf = (formula: Formula): Operation[] => {
    const operations: Operation[] = [];
    const known = new Set<Variable>(["N1", "N2"]);
    for (const [target, sum] of Object.entries(formula) as [Variable, object][]) {
      const line = Object.entries(sum) as [Variable, never][];
      for (const [source] of line) {
        if (isState(source) || known.has(source) || groups.length === 0) continue;
        operations.push({ kind: "evaluate", state: source.slice(1) as StateName, into: source });
        known.add(source);
      }
      // The past moves on in the same sweep over memory as the line before it, where there is one.
      const last = operations.at(-1);
      if (isState(target)) operations.push({ kind: "combine", assignments: assignState(target, line) });
      else if (last?.kind === "combine") last.assignments.push(...assignPast(target, line));
      else operations.push({ kind: "combine", assignments: assignPast(target, line) });
    }
    return operations;
  };

  // Without nonlinear terms, the last line needs no stages and is exact.
  if (groups.length === 0) return { start: [], step: operationsOf({ u: step.u }), carried: ["u"] };
  const past = (Object.keys(step) as Variable[]).filter((variable) => !isState(variable));
  return { start: operationsOf(start ?? {}), step: operationsOf(step), carried: ["u", ...past] };
}

/** Gives one entry of a weight's matrix at every mode. */
function weightEntries(
  { fields, matrix }: LinearBlock,
  dt: number,
  modes: Mode[],
): (weight: Weight, row: number, column: number) => PerMode {
  const table = () =>
    range(4).map(() => fields.map(() => fields.map(() => new Float64Array(2 * modes.length))));
  const tables = { whole: table(), half: table() };
  // A matrix's functions are dear, and in 2D many modes have the same matrix.
  const known = new Map<string, PhiFunctions>();
  const functionsAt = (mode: Mode): PhiFunctions => {
    const z = matrix(mode).map((row) => row.map((entry) => scaled(entry, dt)));
    if (fields.length === 1) return phiFunctions(z);
    const key = z.join();
    if (!known.has(key)) known.set(key, phiFunctions(z));
    return known.get(key)!;
  };
  modes.forEach((mode, i) => {
    const functions = functionsAt(mode);
    for (const span of ["whole", "half"] as const) {
      functions[span].forEach((phi, k) =>
        phi.forEach((entries, row) =>
          entries.forEach(([re, im], column) => {
            tables[span][k][row][column][2 * i] = re;
            tables[span][k][row][column][2 * i + 1] = im;
          })
        )
      );
    }
  });

  return ({ span, coefficients }, row, column) => {
    const sum = new Float64Array(2 * modes.length);
    coefficients.forEach((coefficient, k) => {
      const factor = k === 0 ? coefficient : dt * coefficient;
      const phi = tables[span][k][row][column];
      for (let i = 0; i < sum.length; i++) sum[i] += factor * phi[i];
    });
    return sum;
  };
}

function product(a: PerMode, b: PerMode): PerMode {
  const result = new Float64Array(a.length);
  for (let re = 0, im = 1; re < a.length; re += 2, im += 2) {
    result[re] = a[re] * b[re] - a[im] * b[im];
    result[im] = a[re] * b[im] + a[im] * b[re];
  }
  return result;
}

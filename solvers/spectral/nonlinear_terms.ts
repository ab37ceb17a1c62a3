// The kernels of N(u): each factor goes to the grid, the products are summed there, and each group's sum comes back.
import { at, type Index, type IndexLike } from "../../runtime/kernels/affine_index.ts";
import type { Builder, Vector } from "../../runtime/kernels/builder.ts";
import { loadComplex, multiply, storeComplex } from "../../runtime/kernels/butterfly.ts";
import type { Call } from "../../runtime/kernels/calls.ts";
import { shares } from "../../runtime/kernels/executable.ts";
import type { Program } from "../../runtime/kernels/program.ts";
import type { RegisterFft } from "../../runtime/kernels/real_fft.ts";
import { range } from "../../runtime/support/arrays.ts";
import { combiner } from "./combiner.ts";
import type { SpectralEquation } from "./spectral_equation.ts";
import type { SpectrumLayout } from "./spectrum_layout.ts";
import { perMode } from "./step_plan.ts";

export interface NonlinearTerms {
  /** The numbers that `work` must hold. */
  workSize: number;
  /** `state` is a spectrum for each field, and `into` one for each group. */
  calls(addresses: { state: number; into: number; work: number }): Call[];
}

/** Up to this many vectors on the grid, one kernel does it all: calls and stores would be much of the time. */
const MOST_VECTORS_IN_ONE_KERNEL = 48;

export function nonlinearTerms(
  program: Program,
  layout: SpectrumLayout,
  equation: SpectralEquation,
  threads: number,
): NonlinearTerms {
  const { inRegisters, fieldVectors } = layout.fft;
  const vectors = (equation.factors.length + equation.groups.length) * fieldVectors;
  return inRegisters && vectors <= MOST_VECTORS_IN_ONE_KERNEL
    ? inOneKernel(program, layout, inRegisters, equation)
    : inPasses(program, layout, equation, threads);
}

/** Stores the fixed factors. `sumsAt` gives each group's sum at a vector of the grid, from the other factors there. */
function groupSums(
  program: Program,
  { fft }: SpectrumLayout,
  { groups, fixedFactors }: SpectralEquation,
): { fixed: number; sumsAt(k: Builder, fixed: Index, vector: IndexLike, values: Vector[]): Vector[] } {
  const gridSize = fft.rows * fft.points;
  const table = new Float64Array(fixedFactors.length * gridSize);
  fixedFactors.forEach((values, i) => table.set(values, i * gridSize));
  // A vector of the grid holds as many points as one of the spectrum holds modes.
  const pointsPerVector = fft.modesPerVector;
  return {
    fixed: program.table(table),
    sumsAt(k, fixed, vector, values) {
      const addresses = fixedFactors.map((_, i) => at(fixed, i * gridSize, [vector, pointsPerVector]));
      const all = [
        ...values,
        ...addresses.map((address) => pointsPerVector === 1 ? k.splat(address) : k.load(address)),
      ];
      const productOf = ({ coefficient, inputs }: typeof groups[number]["products"][number]) =>
        inputs.map((input) => all[input]).reduce(k.mul, k.constant(coefficient));
      return groups.map(({ products }) => products.map(productOf).reduce(k.add));
    },
  };
}

/** Several `threads` each take whole transforms, and a part of the products. */
function inPasses(
  program: Program,
  layout: SpectrumLayout,
  equation: SpectralEquation,
  threads: number,
): NonlinearTerms {
  const { factors, groups } = equation;
  const { fft } = layout;
  const { lanes } = program.format;
  // An odd number of vectors spreads the fields over all cache sets.
  const fieldLength = (fft.fieldVectors | 1) * lanes;
  // `work` holds the factors on the grid, the groups' sums, and for each thread a spectrum and two scratch buffers.
  const valuesAt = (factor: number) => factor * fieldLength;
  const sumAt = (group: number) => (factors.length + group) * fieldLength;
  const ownAt = (thread: number) => sumAt(groups.length) + thread * (layout.length + 2 * fft.scratchSize);

  const { fixed, sumsAt } = groupSums(program, layout, equation);
  const productParts = shares(fft.fieldVectors, threads).map(({ first, count }) =>
    program.kernel({ work: "address", fixed: "address" }, (k, { work, fixed }) =>
      k.loop(count, (step) => {
        const i = at(first, step);
        const values = factors.map((_, f) => k.load(at(work, valuesAt(f), [i, lanes])));
        sumsAt(k, fixed, i, values).forEach((sum, g) => k.store(at(work, sumAt(g), [i, lanes]), sum));
      }))
  );
  // With both offsets at zero, a combiner's two regions stand for any source and any target.
  const multipliers = factors.map(({ multiplier }) =>
    multiplier && combiner(program, layout, [{
      target: { region: "thread", offset: 0 },
      terms: [{
        source: { region: "block", offset: 0 },
        weight: perMode(fft.modes, multiplier),
      }],
    }])
  );

  const shared = (tasks: number, callsOf: (task: number, thread: number) => Call[]): Call[] => {
    const lists = shares(tasks, threads)
      .map(({ first, count }, thread) => range(count).flatMap((i) => callsOf(first + i, thread)));
    return lists.length === 1 ? lists[0] : [program.together(lists)];
  };
  return {
    workSize: ownAt(threads),
    calls({ state, into, work }) {
      const scratchOf = (thread: number) =>
        range(2).map((i) => work + ownAt(thread) + layout.length + i * fft.scratchSize);
      const toGrid = (f: number, thread: number): Call[] => {
        const spectrum = state + factors[f].field * layout.length;
        const multiplied = work + ownAt(thread);
        const multiply = multipliers[f];
        return [
          ...multiply ? [multiply({ block: spectrum, thread: multiplied })] : [],
          ...fft.inverse(multiply ? multiplied : spectrum, work + valuesAt(f), scratchOf(thread)),
        ];
      };
      const fromGrid = (g: number, thread: number) =>
        fft.forward(work + sumAt(g), into + g * layout.length, scratchOf(thread));
      return [
        ...shared(factors.length, toGrid),
        ...shared(productParts.length, (part) => [productParts[part]({ work, fixed })]),
        ...shared(groups.length, fromGrid),
      ];
    },
  };
}

function inOneKernel(
  program: Program,
  layout: SpectrumLayout,
  registerFft: RegisterFft,
  equation: SpectralEquation,
): NonlinearTerms {
  const { factors, groups } = equation;
  const { modes, fieldVectors } = layout.fft;
  // A spectrum for each factor, of its multiplier.
  const table = new Float64Array(factors.length * layout.length);
  factors.forEach(({ multiplier }, f) =>
    multiplier && modes.forEach((mode, slot) => {
      const re = f * layout.length + layout.offset(slot);
      [table[re], table[re + program.format.lanes]] = multiplier(mode);
    })
  );
  const symbols = program.table(table);
  const { fixed, sumsAt } = groupSums(program, layout, equation);

  const kernel = program.kernel(
    { state: "address", into: "address", symbols: "address", roots: "address", fixed: "address" },
    (k, { state, into, symbols, roots, fixed }) => {
      const onGrid = factors.map((factor, f) => {
        const spectrum = range(layout.elements).map((element) => {
          const value = loadComplex(k, at(state, factor.field * layout.length), element);
          if (!factor.multiplier) return value;
          return multiply(k, value, loadComplex(k, at(symbols, f * layout.length), element));
        });
        return registerFft.inverse(k, roots, spectrum);
      });
      const sums = range(fieldVectors).map((i) => sumsAt(k, fixed, i, onGrid.map((values) => values[i])));
      for (const g of range(groups.length)) {
        registerFft.forward(k, roots, sums.map((ofGroups) => ofGroups[g]))
          .forEach((value, element) => storeComplex(k, at(into, g * layout.length), element, value));
      }
    },
  );
  return {
    workSize: 0,
    calls: ({ state, into }) => [kernel({ state, into, symbols, fixed, roots: registerFft.roots })],
  };
}

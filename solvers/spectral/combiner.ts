import { at } from "../../runtime/kernels/affine_index.ts";
import type { Builder, Vector } from "../../runtime/kernels/builder.ts";
import { type ComplexVector, loadComplex, storeComplex } from "../../runtime/kernels/butterfly.ts";
import type { Call } from "../../runtime/kernels/calls.ts";
import { shares } from "../../runtime/kernels/executable.ts";
import type { Program } from "../../runtime/kernels/program.ts";
import type { SpectrumLayout } from "./spectrum_layout.ts";
import type { PerMode } from "./step_plan.ts";

/** What a block of cases keeps from step to step, and the scratch that a thread's blocks share. */
export interface Regions {
  block: number;
  thread: number;
}

/** Where a spectrum lies. */
export interface Place {
  region: keyof Regions;
  offset: number;
}

export interface WeightedSum {
  target: Place;
  terms: { source: Place; weight: PerMode | number }[];
  constant?: PerMode;
}

/** One sweep over the modes that works out all the sums. A target may also be a source. */
export function combiner(
  program: Program,
  layout: SpectrumLayout,
  sums: WeightedSum[],
  threads = 1,
): (regions: Regions) => Call {
  const { modesPerVector } = layout.fft;
  // Most weights are purely real or purely imaginary, so the table has a column only for a part that is not zero.
  const columns: { weight: PerMode; part: number }[] = [];
  const columnOf = (weight: PerMode, part: number) =>
    weight.some((value, i) => i % 2 === part && value !== 0) ? columns.push({ weight, part }) - 1 : undefined;
  const lines = sums.map(({ terms }) =>
    terms.map(({ source, weight }) => ({
      source,
      weight: typeof weight === "number" ? weight : { re: columnOf(weight, 0), im: columnOf(weight, 1) },
    }))
  );
  const constants = sums.map(({ constant }) => constant && [columnOf(constant, 0), columnOf(constant, 1)]);
  // Where the lanes are separate cases, they share one number. Otherwise an entry is a whole vector.
  const entrySize = modesPerVector === 1 ? 1 : program.format.lanes;
  const row = columns.length * entrySize;
  const table = new Float64Array(layout.elements * row);
  columns.forEach(({ weight, part }, column) => {
    for (let slot = 0; 2 * slot < weight.length; slot++) {
      const element = Math.floor(slot / modesPerVector);
      table[element * row + column * entrySize + slot % modesPerVector] = weight[2 * slot + part];
    }
  });

  const signature = { block: "address", thread: "address", weights: "address" } as const;
  const kernelFor = (count: number) =>
    program.kernel(signature, (k, args) =>
      k.loop(count, (element) => {
        const address = ({ region, offset }: Place) => at(args[region], offset);
        const weightIn = (column: number) => {
          const entry = at(args.weights, [element, row], column * entrySize);
          return modesPerVector === 1 ? k.splat(entry) : k.load(entry);
        };
        const results = lines.map((terms, line) => {
          // The scratch holds the newest values. Adding them last lets the rest overlap with the work that makes them.
          const ordered = terms.toSorted((a, b) => isScratch(a.source) - isScratch(b.source));
          const columnOrZero = (column?: number) => column === undefined ? k.constant(0) : weightIn(column);
          let sum = constants[line]?.map(columnOrZero) as ComplexVector | undefined;
          for (const { source, weight } of ordered) {
            const value = loadComplex(k, address(source), element);
            if (typeof weight === "number") {
              sum = weight === 1 && !sum ? value : plusReal(k, sum, k.constant(weight), value);
              continue;
            }
            if (weight.re !== undefined) sum = plusReal(k, sum, weightIn(weight.re), value);
            if (weight.im !== undefined) sum = plusImaginary(k, sum ?? zero(k), weightIn(weight.im), value);
          }
          return sum ?? zero(k);
        });
        sums.forEach(({ target }, i) => storeComplex(k, address(target), element, results[i]));
      }));
  const weights = program.table(table);
  const parts = shares(layout.elements, threads).map(({ first, count }) => ({
    first,
    kernel: kernelFor(count),
  }));
  return ({ block, thread }) => {
    const calls = parts.map(({ first, kernel }) => {
      const skipped = 2 * first * program.format.lanes;
      return kernel({ block: block + skipped, thread: thread + skipped, weights: weights + first * row });
    });
    return calls.length === 1 ? calls[0] : program.together(calls.map((call) => [call]));
  };
}

const isScratch = ({ region }: Place): number => Number(region === "thread");

const zero = (k: Builder): ComplexVector => [k.constant(0), k.constant(0)];

/** sum + factor · value. */
function plusReal(
  k: Builder,
  sum: ComplexVector | undefined,
  factor: Vector,
  value: ComplexVector,
): ComplexVector {
  return value.map((part, i) => sum ? k.fma(factor, part, sum[i]) : k.mul(factor, part)) as ComplexVector;
}

/** sum + i · factor · value. */
function plusImaginary(
  k: Builder,
  sum: ComplexVector,
  factor: Vector,
  [re, im]: ComplexVector,
): ComplexVector {
  return [k.sub(sum[0], k.mul(factor, im)), k.fma(factor, re, sum[1])];
}

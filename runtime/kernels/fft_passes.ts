// Complex Fourier transforms across whole vectors: every lane is transformed on its own, so no lanes are shuffled.
import { range } from "../support/arrays.ts";
import { at, type Index, type IndexLike } from "./affine_index.ts";
import type { Builder } from "./builder.ts";
import {
  butterfly,
  type ComplexVector,
  multiply,
  rootOfUnity,
  smallestFactor,
  splatComplex,
} from "./butterfly.ts";
import type { Call } from "./calls.ts";
import type { Program } from "./program.ts";

/** One sweep from a buffer to another. */
export type Pass = (source: number, target: number) => Call;

/** Above this radix, a butterfly that is written out takes too long to compile. */
const LARGEST_WRITTEN_OUT = 13;

const PASS = { source: "address", target: "address", table: "address" } as const;

/** A pass whose kernel may read a table of constants. */
export function passOf(
  program: Program,
  table: number,
  write: (k: Builder, args: Record<keyof typeof PASS, Index>) => void,
): Pass {
  const kernel = program.kernel(PASS, write);
  return (source, target) => kernel({ source, target, table });
}

/** exp(`sign` · 2πi·j/n) for every j up to n, as a table of pairs. */
export function rootsOfUnity(program: Program, n: number, sign: number): number {
  return program.table(range(n + 1).flatMap((j) => rootOfUnity(sign * j, n)));
}

/** The fewest radices whose values fit the registers, and then any larger primes. */
function radicesOf(n: number, most: number): number[] {
  if (n === 1) return [];
  const fitting = range(most + 1).filter((radix) => radix > 1 && n % radix === 0).reverse();
  return (fitting.length ? fitting : [smallestFactor(n)])
    .slice(0, 2)
    .map((radix) => [radix, ...radicesOf(n / radix, most)])
    .reduce((best, radices) => radices.length < best.length ? radices : best);
}

/** In vectors: from a line to the next, from an element to the next, and from a real part to its imaginary one. */
export interface Strides {
  line: number;
  element: number;
  imaginary: number;
}

/** The transform along the middle axis of a complex array `[lines, length, columns]`. */
export interface AxisTransform {
  lines: number;
  length: number;
  columns: number;
  /** Of the exponent: −1 forward, and 1 back. */
  sign: number;
  /** Where the source or the target is not packed in that order. */
  sourceStrides?: Strides;
  targetStrides?: Strides;
}

/** Stockham's passes, which leave the modes in order. They do not normalise. */
export function complexPasses(program: Program, transform: AxisTransform): Pass[] {
  const { lines, length, columns, sign } = transform;
  const packed = { line: 2 * length * columns, element: 2 * columns, imaginary: 1 };
  const roots = rootsOfUnity(program, length, sign);
  const radices = radicesOf(length, program.format.registers >= 32 ? 12 : 5);
  let joined = 1;
  return radices.map((radix, pass) => {
    // A pass joins `radix` transforms of length `span` into one, in each of `groups` groups.
    const span = joined;
    const groups = length / (radix * span);
    joined *= radix;
    const from = pass === 0 && transform.sourceStrides || packed;
    const to = pass === radices.length - 1 && transform.targetStrides || packed;
    const join = radix <= LARGEST_WRITTEN_OUT ? joinInRegisters : joinByHorner;

    return passOf(program, roots, (k, { source, target, table }) => {
      const joinAt = (line: IndexLike, j: IndexLike, group: IndexLike, column: IndexLike) => {
        const parts = (base: Index, strides: Strides, element: Index) =>
          [0, strides.imaginary].map((part) =>
            at(base, [at([line, strides.line], [element, strides.element], [column, 2], part), k.lanes])
          );
        join(k, { radix, span, sign, j }, {
          input: (t) =>
            parts(source, from, at([group, span], j, [t, length / radix]))
              .map((address) => k.load(address)) as ComplexVector,
          output: (t, value) =>
            parts(target, to, at([group, span * radix], j, [t, span]))
              .forEach((address, part) => k.store(address, value[part])),
          root: (power) => splatComplex(k, table, at([power, groups])),
        });
      };
      k.loop(
        lines,
        (line) =>
          k.loop(
            span,
            (j) => k.loop(groups, (group) => k.loop(columns, (column) => joinAt(line, j, group, column))),
          ),
      );
    });
  });
}

/** Output t is mode j + t·span of the joined transform: Σ input(s) · root(s · (j + t·span)). */
interface Join {
  radix: number;
  span: number;
  sign: number;
  j: IndexLike;
}

interface JoinMemory {
  input(t: IndexLike): ComplexVector;
  output(t: IndexLike, value: ComplexVector): void;
  /** exp(sign · 2πi · power / (radix·span)). */
  root(power: IndexLike): ComplexVector;
}

function joinInRegisters(k: Builder, { radix, span, sign, j }: Join, memory: JoinMemory): void {
  const turned = range(radix).map((t) =>
    t === 0 || span === 1 ? memory.input(t) : multiply(k, memory.input(t), memory.root(at([j, t])))
  );
  butterfly(k, turned, sign).forEach((value, t) => memory.output(t, value));
}

/** For a large prime: each output is a polynomial in one root. */
function joinByHorner(k: Builder, { radix, span, j }: Join, memory: JoinMemory): void {
  k.loop(radix, (t) => {
    const root = memory.root(at(j, [t, span]));
    const sum: ComplexVector = [k.constant(0), k.constant(0)];
    k.loop(radix, (fromEnd) => {
      const value = memory.input(at(radix - 1, [fromEnd, -1]));
      multiply(k, sum, root).forEach((part, i) => k.set(sum[i], k.add(part, value[i])));
    });
    memory.output(t, sum);
  });
}

// Fourier transforms of real fields, with a separate field in each lane. lane_fft.ts spreads one field over the lanes.
import { range } from "../support/arrays.ts";
import { at, type Index, type IndexLike } from "./affine_index.ts";
import type { Builder, Vector } from "./builder.ts";
import { type ComplexVector, loadComplex, multiply, splatComplex, storeComplex } from "./butterfly.ts";
import type { Call } from "./calls.ts";
import { complexPasses, type Pass, passOf, rootsOfUnity } from "./fft_passes.ts";
import type { Program } from "./program.ts";

/** How many periods of a wave fit the domain along each axis, with their sign. */
export interface Mode {
  x: number;
  y: number;
}

/** `rows` is 1 in 1D. */
export interface FftGrid {
  points: number;
  rows: number;
}

/** `scratch` holds the addresses of two buffers. The source is left as it is. */
export type Transform = (source: number, target: number, scratch: number[]) => Call[];

/** Between a real field `[y, x]` and its spectrum, without normalising. */
export interface RealFft extends FftGrid {
  /** The vectors in a field. */
  fieldVectors: number;
  /**
   * What a spectrum holds, in the order of its complex vectors and then of their lanes. Of a mode and its mirror
   * image it holds at least one. Where it holds both, the inverse takes their mean.
   */
  modes: Mode[];
  /** 1 where the lanes are separate fields, and otherwise the number of lanes in use. */
  modesPerVector: number;
  /** The numbers in each scratch buffer. */
  scratchSize: number;
  forward: Transform;
  inverse: Transform;
  /** The same transforms for use inside another kernel, where a field is small enough. */
  inRegisters?: RegisterFft;
}

export interface RegisterFft {
  /** The address of a table, which the kernel must take as an argument and pass on. */
  roots: number;
  forward(k: Builder, roots: Index, field: Vector[]): ComplexVector[];
  inverse(k: Builder, roots: Index, spectrum: ComplexVector[]): Vector[];
}

/** The mode at an index of a transform along `points` points. The highest of an even grid counts as positive. */
export function signedMode(index: number, points: number): number {
  return 2 * index > points ? index - points : index;
}

/** The half spectrum, `[y, 0 … points/2]`. */
export function halfSpectrum({ points, rows }: FftGrid): Mode[] {
  return range(rows).flatMap((y) => range((points >> 1) + 1).map((x) => ({ x, y: signedMode(y, rows) })));
}

export function chained(passes: Pass[]): Transform {
  return (source, target, scratch) =>
    passes.map((pass, i) =>
      pass(i ? scratch[(i - 1) % 2] : source, i === passes.length - 1 ? target : scratch[i % 2])
    );
}

export function realFft(program: Program, { points, rows }: FftGrid): RealFft {
  const { forward, inverse, scratchSize } = realPasses(program, { rows, points });
  return {
    points,
    rows,
    fieldVectors: rows * points,
    modes: halfSpectrum({ points, rows }),
    modesPerVector: 1,
    scratchSize,
    forward: chained(forward),
    inverse: chained(inverse),
  };
}

/** Real vectors `[rows, points]`, or `[points, rows]` if `transposed`. Then `points` must not be 2. */
export interface RealShape {
  rows: number;
  points: number;
  transposed?: boolean;
}

interface Passes {
  forward: Pass[];
  inverse: Pass[];
}

/** The two-dimensional transform to complex vectors `[rows, 0 … points/2]`, and back. */
export function realPasses(program: Program, shape: RealShape): Passes & { scratchSize: number } {
  const { rows, points } = shape;
  const width = (points >> 1) + 1;
  const isEven = points % 2 === 0;
  const alongRows = isEven ? evenRows(program, shape) : oddRows(program, shape);
  const acrossRows = (sign: number) =>
    complexPasses(program, { lines: 1, length: rows, columns: width, sign });
  return {
    forward: [...alongRows.forward, ...acrossRows(-1)],
    inverse: [...acrossRows(1), ...alongRows.inverse],
    // An odd row writes one value too many. The rest of the gap keeps two buffers out of each other's cache sets.
    scratchSize: 2 * (rows * (isEven ? width : points) + 2) * program.format.lanes,
  };
}

/** Does the same to each row. `from` and `to` are the vectors in a row of the source and of the target. */
function rowPass(
  program: Program,
  { rows, from, to, table = 0 }: { rows: number; from: number; to: number; table?: number },
  write: (k: Builder, source: Index, target: Index, table: Index) => void,
): Pass {
  return passOf(
    program,
    table,
    (k, { source, target, table }) =>
      k.loop(
        rows,
        (row) => write(k, at(source, [row, from * k.lanes]), at(target, [row, to * k.lanes]), table),
      ),
  );
}

/**
 * An even row is read as half as many complex numbers, with the odd points as imaginary parts. Their transform Z
 * gives the row's: 2·X(j) = Z(j) + conj Z(half − j) − i·exp(−2πi·j/points) · (Z(j) − conj Z(half − j)).
 */
function evenRows(program: Program, { rows, points, transposed }: RealShape): Passes {
  const half = points / 2;
  const halfLength = { lines: rows, length: half, columns: 1 };
  const fieldStrides = transposed ? { line: 1, element: 2 * rows, imaginary: rows } : undefined;

  /** Modes j and half − j mix with each other, in the same way in both directions. */
  const mixPairs = (k: Builder, source: Index, target: Index, roots: Index, sign: number) =>
    k.loop(half >> 1, (i) => {
      const low = at(i, 1);
      const high = at(half - 1, [i, -1]);
      const a = loadComplex(k, source, low);
      const b = loadComplex(k, source, high);
      const sum = [k.add(a[0], b[0]), k.sub(a[1], b[1])];
      const [re, im] = multiply(k, [k.sub(a[0], b[0]), k.add(a[1], b[1])], splatComplex(k, roots, low));
      const store = (mode: IndexLike, parts: Vector[]) => {
        const scaled = sign < 0 ? parts.map((part) => k.mul(k.constant(0.5), part)) : parts;
        storeComplex(k, target, mode, scaled as ComplexVector);
      };
      if (sign < 0) {
        store(low, [k.add(sum[0], im), k.sub(sum[1], re)]);
        store(high, [k.sub(sum[0], im), k.sub(k.sub(k.constant(0), re), sum[1])]);
      } else {
        store(low, [k.sub(sum[0], im), k.add(sum[1], re)]);
        store(high, [k.add(sum[0], im), k.sub(re, sum[1])]);
      }
    });

  const toModes = { rows, from: points, to: points + 2, table: rootsOfUnity(program, points, -1) };
  const separate = rowPass(program, toModes, (k, source, target, roots) => {
    const [evenSum, oddSum] = loadComplex(k, source, 0);
    storeComplex(k, target, 0, [k.add(evenSum, oddSum), k.constant(0)]);
    storeComplex(k, target, half, [k.sub(evenSum, oddSum), k.constant(0)]);
    mixPairs(k, source, target, roots, -1);
  });
  const fromModes = { rows, from: points + 2, to: points, table: rootsOfUnity(program, points, 1) };
  const merge = rowPass(program, fromModes, (k, source, target, roots) => {
    const [lowest] = loadComplex(k, source, 0);
    const [highest] = loadComplex(k, source, half);
    storeComplex(k, target, 0, [k.add(lowest, highest), k.sub(lowest, highest)]);
    mixPairs(k, source, target, roots, 1);
  });
  return {
    forward: [...complexPasses(program, { ...halfLength, sign: -1, sourceStrides: fieldStrides }), separate],
    inverse: [merge, ...complexPasses(program, { ...halfLength, sign: 1, targetStrides: fieldStrides })],
  };
}

/** An odd row takes a complex transform of its whole length. */
function oddRows(program: Program, { rows, points, transposed }: RealShape): Passes {
  const width = (points + 1) / 2;
  const fieldRow = transposed ? 1 : points;
  const fieldPoint = (transposed ? rows : 1) * program.format.lanes;
  const complex = (sign: number) => complexPasses(program, { lines: rows, length: points, columns: 1, sign });
  const toComplex = rowPass(program, { rows, from: fieldRow, to: 2 * points }, (k, source, target) => {
    k.loop(points, (x) => storeComplex(k, target, x, [k.load(at(source, [x, fieldPoint])), k.constant(0)]));
  });
  const keepHalf = rowPass(program, { rows, from: 2 * points, to: 2 * width }, (k, source, target) => {
    k.loop(width, (x) => storeComplex(k, target, x, loadComplex(k, source, x)));
  });
  const addMirror = rowPass(program, { rows, from: 2 * width, to: 2 * points }, (k, source, target) => {
    k.loop(width, (x) => {
      const [re, im] = loadComplex(k, source, x);
      // Mode 0's mirror image falls on the next row's mode 0, which is written after it.
      storeComplex(k, target, at(points, [x, -1]), [re, k.sub(k.constant(0), im)]);
      storeComplex(k, target, x, [re, im]);
    });
  });
  const toReal = rowPass(program, { rows, from: 2 * points, to: fieldRow }, (k, source, target) => {
    k.loop(points, (x) => k.store(at(target, [x, fieldPoint]), loadComplex(k, source, x)[0]));
  });
  return { forward: [toComplex, ...complex(-1), keepHalf], inverse: [addMirror, ...complex(1), toReal] };
}

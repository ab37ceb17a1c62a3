// The Fourier transform of one real field that fills the lanes. The field is a plain array, so a row of it is
// `width` vectors of neighbouring points, and point x is lane l of vector v where x = v·lanes + l.
//
// The transform across those vectors needs no shuffles, and splits the modes by their residue modulo `width`. A
// transform across the lanes then tells the modes of one residue apart. It leaves them in bit-reversed order, which
// costs nothing, since whoever uses the spectrum reads the order from `modes`.
import { range } from "../support/arrays.ts";
import { at, type Index, type IndexLike } from "./affine_index.ts";
import type { Builder } from "./builder.ts";
import {
  type ComplexVector,
  inverseRealButterfly,
  loadComplex,
  multiply,
  multiplyAdd,
  realButterfly,
  rootOfUnity,
  storeComplex,
} from "./butterfly.ts";
import { passOf } from "./fft_passes.ts";
import type { Program } from "./program.ts";
import { chained, type RealFft, realPasses, type RegisterFft, signedMode } from "./real_fft.ts";

/** A 1D field of up to this many vectors is transformed in registers, by one kernel. */
const WIDEST_IN_REGISTERS = 16;

/** `points` must be a multiple of the program's lanes. */
export function laneFft(program: Program, dims: number, points: number): RealFft {
  const { lanes } = program.format;
  const width = points / lanes;
  // A real field needs only half of the modes: half of the residues in 1D, and half of the modes along y in 2D.
  const residues = dims === 1 ? (width >> 1) + 1 : width;
  const modesY = dims === 1 ? 1 : points / 2 + 1;
  const modeX = (residue: number, lane: number) => residue + width * bitReversed(lane, lanes);
  const layout = {
    points,
    fieldVectors: points ** dims / lanes,
    modes: range(residues).flatMap((residue) =>
      range(modesY).flatMap((y) =>
        range(lanes).map((lane) => ({ x: signedMode(modeX(residue, lane), points), y }))
      )
    ),
    modesPerVector: lanes,
  };
  const forward = forwardAcrossLanes(lanes, points, residues, modeX);
  const inverse = inverseAcrossLanes(lanes, points, residues);

  if (dims === 1 && width <= WIDEST_IN_REGISTERS) {
    const inRegisters: RegisterFft = {
      roots: program.table([...forward.roots, ...inverse.roots]),
      forward: (k, roots, field) =>
        realButterfly(k, field).map((value, residue) => forward.ofResidue(k, roots, residue)(value)),
      inverse(k, roots, spectrum) {
        const own = at(roots, forward.roots.length);
        const values = spectrum.map((value, residue) => inverse.ofResidue(k, own, residue)(value));
        return inverseRealButterfly(k, values, width);
      },
    };
    const wholeForward = passOf(program, inRegisters.roots, (k, { source, target, table }) => {
      const field = range(width).map((i) => k.load(at(source, i * lanes)));
      inRegisters.forward(k, table, field).forEach((value, i) => storeComplex(k, target, i, value));
    });
    const wholeInverse = passOf(program, inRegisters.roots, (k, { source, target, table }) => {
      const spectrum = range(residues).map((i) => loadComplex(k, source, i));
      inRegisters.inverse(k, table, spectrum).forEach((value, i) => k.store(at(target, i * lanes), value));
    });
    return {
      ...layout,
      scratchSize: 0,
      forward: chained([wholeForward]),
      inverse: chained([wholeInverse]),
      inRegisters,
    };
  }

  const acrossVectors = realPasses(
    program,
    dims === 1 ? { rows: 1, points: width } : { rows: width, points, transposed: true },
  );
  const acrossLanes = (transform: LaneTransform) =>
    passOf(
      program,
      program.table(transform.roots),
      (k, { source, target, table }) =>
        k.loop(residues, (residue) => {
          const apply = transform.ofResidue(k, table, residue);
          k.loop(modesY, (y) => {
            const element = at([residue, modesY], y);
            storeComplex(k, target, element, apply(loadComplex(k, source, element)));
          });
        }),
    );
  return {
    ...layout,
    scratchSize: acrossVectors.scratchSize,
    forward: chained([...acrossVectors.forward, acrossLanes(forward)]),
    inverse: chained([acrossLanes(inverse), ...acrossVectors.inverse]),
  };
}

interface LaneTransform {
  /** What `table` must hold. */
  roots: number[];
  /** Loads the roots that one residue needs, and gives the transform of a vector of that residue. */
  ofResidue(k: Builder, table: Index, residue: IndexLike): (value: ComplexVector) => ComplexVector;
}

/** 1, 2, 4 and so on, below `lanes`. */
function bitsOf(lanes: number): number[] {
  return range(Math.log2(lanes)).map((i) => 1 << i);
}

function bitReversed(lane: number, lanes: number): number {
  return bitsOf(lanes).reduce((reversed, bit) => 2 * reversed + (lane & bit ? 1 : 0), 0);
}

/** A complex vector as it lies in memory. */
function laneRoots(lanes: number, root: (lane: number) => number[]): number[] {
  return [0, 1].flatMap((part) => range(lanes).map((lane) => root(lane)[part]));
}

/** Lanes that differ only in `bit` form a pair. Each gets the pair's lower value plus its own root times the upper. */
function laneButterfly(k: Builder, value: ComplexVector, bit: number, root: ComplexVector): ComplexVector {
  const picked = (pick: (lane: number) => number) =>
    value.map((part) => k.shuffle(part, part, pick)) as ComplexVector;
  return multiplyAdd(k, root, picked((lane) => lane | bit), picked((lane) => lane & ~bit));
}

/**
 * The lanes are the coefficients of a polynomial, and each lane wants its value at z = exp(−2πi·mode/points). A
 * butterfly halves the degree, by writing p(z) = lower(z) + z^bit · upper(z).
 */
function forwardAcrossLanes(
  lanes: number,
  points: number,
  residues: number,
  modeX: (residue: number, lane: number) => number,
): LaneTransform {
  const bits = bitsOf(lanes).reverse();
  const powersOfZ = (residue: number) =>
    bits.flatMap((bit) => laneRoots(lanes, (lane) => rootOfUnity(-modeX(residue, lane) * bit, points)));
  return {
    roots: range(residues).flatMap(powersOfZ),
    ofResidue(k, table, residue) {
      const roots = bits.map((_, i) => loadComplex(k, table, at([residue, bits.length], i)));
      return (value) => bits.reduce((sofar, bit, i) => laneButterfly(k, sofar, bit, roots[i]), value);
    },
  };
}

/** The usual radix-2 transform from bit-reversed order, and then a turn by exp(2πi·residue·lane/points). */
function inverseAcrossLanes(lanes: number, points: number, residues: number): LaneTransform {
  const bits = bitsOf(lanes);
  return {
    roots: [
      ...bits.flatMap((bit) => laneRoots(lanes, (lane) => rootOfUnity(lane, 2 * bit))),
      ...range(residues).flatMap((residue) =>
        laneRoots(lanes, (lane) => rootOfUnity(residue * lane, points))
      ),
    ],
    ofResidue(k, table, residue) {
      const [[signs], ...roots] = bits.map((_, i) => loadComplex(k, table, i));
      const turn = loadComplex(k, table, at(bits.length, residue));
      return (value) => {
        // The first butterfly's roots are ±1, so it needs no complex product.
        const first = value.map((part) => k.fma(signs, part, k.shuffle(part, part, (lane) => lane ^ 1)));
        const last = roots.reduce(
          (sofar, root, i) => laneButterfly(k, sofar, bits[i + 1], root),
          first as ComplexVector,
        );
        return residue === 0 ? last : multiply(k, last, turn);
      };
    },
  };
}

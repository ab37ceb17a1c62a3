// The Fourier transform of one real field that is spread over the lanes. A row of the field is `width` vectors of
// `used` neighbouring points each, so point x is lane l of vector v where x = v·used + l. Any other lanes are idle.
//
// The transform across those vectors needs no shuffles, and splits the modes by their residue modulo `width`. A
// transform across the lanes then tells the modes of one residue apart. It leaves them in digit-reversed order, which
// costs nothing, since whoever uses the spectrum reads the order from `modes`.
import { product, range, sum } from "../support/arrays.ts";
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
  smallestFactor,
  storeComplex,
} from "./butterfly.ts";
import { passOf } from "./fft_passes.ts";
import type { Program } from "./program.ts";
import { chained, type FftGrid, type RealFft, realPasses, type RegisterFft, signedMode } from "./real_fft.ts";

/** A small 1D field is transformed by one kernel. Passes take twice the work on an odd width, so it may be wider. */
function fitsRegisters(rows: number, width: number): boolean {
  return rows === 1 && width <= (width % 2 ? 27 : 16);
}

/** How many of `lanes` a row of `points` should use: the divisor that takes the least time for each point. */
export function lanesToUse({ points, rows }: FftGrid, lanes: number): number {
  const cost = (used: number) => {
    // Rough counts for one vector. A butterfly takes four multiplications for each input but the first.
    const width = points / used;
    const acrossVectors = fitsRegisters(rows, width) ? Math.max(24, 2 * width) : 44;
    const instructions = acrossVectors + sum(butterfliesOf(used).map(({ radix }) => 4 * (radix - 1)));
    // Vectors of half the width run somewhat faster.
    return instructions * Math.sqrt(2 ** Math.ceil(Math.log2(used))) / used;
  };
  const divisors = range(lanes).map((i) => i + 1).filter((used) => points % used === 0);
  return divisors.reduce((best, used) => cost(used) < cost(best) ? used : best);
}

/** `used` divides `points`, and is at most the program's lanes. `rows` must not be 2. */
export function laneFft(program: Program, { points, rows }: FftGrid, used: number): RealFft {
  const { lanes } = program.format;
  const width = points / used;
  // A real field needs only half of the modes: half of the residues in 1D, and half of the modes along y in 2D.
  const residues = rows === 1 ? (width >> 1) + 1 : width;
  const modesY = (rows >> 1) + 1;
  const shape = { points, lanes, used, residues };
  const layout = {
    points,
    rows,
    fieldVectors: rows * width,
    modes: range(residues).flatMap((residue) => {
      const alongX = range(used).map((lane) => signedMode(modeOf(shape, residue, lane), points));
      return range(modesY).flatMap((y) => alongX.map((x) => ({ x, y })));
    }),
    modesPerVector: used,
  };
  const forward = forwardAcrossLanes(shape);
  const inverse = inverseAcrossLanes(shape);

  if (fitsRegisters(rows, width)) {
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
    rows === 1 ? { rows: 1, points: width } : { rows: width, points: rows, transposed: true },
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

interface LaneShape {
  points: number;
  lanes: number;
  used: number;
  residues: number;
}

interface LaneTransform {
  /** What `table` must hold. */
  roots: number[];
  /** Loads the roots that one residue needs, and gives the transform of a vector of that residue. */
  ofResidue(k: Builder, table: Index, residue: IndexLike): (value: ComplexVector) => ComplexVector;
}

/** Mixes each `radix` lanes that are `stride` apart. A lane's digit is its place among them. */
interface Butterfly {
  radix: number;
  stride: number;
}

/** One for each prime factor, from neighbouring lanes on. */
function butterfliesOf(used: number): Butterfly[] {
  const radices: number[] = [];
  while (product(radices) < used) radices.push(smallestFactor(used / product(radices)));
  return radices.map((radix, i) => ({ radix, stride: product(radices.slice(0, i)) }));
}

const digitOf = (lane: number, { radix, stride }: Butterfly): number => Math.floor(lane / stride) % radix;

/** The mode along x that the forward transform leaves in a lane. */
function modeOf({ points, used }: LaneShape, residue: number, lane: number): number {
  const reversed = butterfliesOf(used).reduce((sofar, each) => sofar * each.radix + digitOf(lane, each), 0);
  return residue + points / used * reversed;
}

/** A complex vector as it lies in memory. */
function laneValues({ lanes, used }: LaneShape, value: (lane: number) => number[]): number[] {
  return [0, 1].flatMap((part) => range(lanes).map((lane) => lane < used ? value(lane)[part] : 0));
}

/** The vectors `root(lane, t)` for t from 1 to radix − 1. Input 0 needs none. */
function butterflyRoots(
  shape: LaneShape,
  { radix }: Butterfly,
  root: (lane: number, t: number) => number[],
): number[] {
  return range(radix - 1).flatMap((i) => laneValues(shape, (lane) => root(lane, i + 1)));
}

/** Loads the roots of butterflies that follow each other in a table. */
function loadRoots(k: Builder, table: Index, butterflies: Butterfly[]): ComplexVector[][] {
  let next = 0;
  return butterflies.map(({ radix }) => range(radix - 1).map(() => loadComplex(k, table, next++)));
}

/** Each lane becomes Σ rootₜ · (the lane of its group that has digit t). Nothing is read from an idle lane. */
function laneButterfly(
  k: Builder,
  { used }: LaneShape,
  butterfly: Butterfly,
  roots: ComplexVector[],
  value: ComplexVector,
): ComplexVector {
  const withDigit = (t: number) => {
    const pick = (lane: number) => lane < used ? lane + (t - digitOf(lane, butterfly)) * butterfly.stride : 0;
    return value.map((part) => k.shuffle(part, part, pick)) as ComplexVector;
  };
  return roots.reduce((total, root, i) => multiplyAdd(k, root, withDigit(i + 1), total), withDigit(0));
}

/**
 * The lanes are the coefficients of a polynomial, and each lane wants its value at z = exp(−2πi·mode/points). A
 * butterfly lowers the degree, by writing p(z) = Σ z^(t·stride) · pₜ(z).
 */
function forwardAcrossLanes(shape: LaneShape): LaneTransform {
  const butterflies = butterfliesOf(shape.used).reverse();
  const powersOfZ = (residue: number) => {
    const modes = range(shape.used).map((lane) => modeOf(shape, residue, lane));
    return butterflies.flatMap((butterfly) =>
      butterflyRoots(
        shape,
        butterfly,
        (lane, t) => rootOfUnity(-modes[lane] * t * butterfly.stride, shape.points),
      )
    );
  };
  const perResidue = powersOfZ(0).length;
  return {
    roots: range(shape.residues).flatMap(powersOfZ),
    ofResidue(k, table, residue) {
      const roots = loadRoots(k, at(table, [residue, perResidue]), butterflies);
      return (value) =>
        butterflies.reduce((sofar, each, i) => laneButterfly(k, shape, each, roots[i], sofar), value);
    },
  };
}

/** Cooley and Tukey's transform from digit-reversed order, and then a turn by exp(2πi·residue·lane/points). */
function inverseAcrossLanes(shape: LaneShape): LaneTransform {
  const butterflies = butterfliesOf(shape.used);
  const shared = butterflies.flatMap((butterfly) =>
    butterflyRoots(shape, butterfly, (lane, t) => rootOfUnity(lane * t, butterfly.radix * butterfly.stride))
  );
  const turns = range(shape.residues).flatMap((residue) =>
    laneValues(shape, (lane) => rootOfUnity(residue * lane, shape.points))
  );
  return {
    roots: [...shared, ...turns],
    ofResidue(k, table, residue) {
      const roots = loadRoots(k, table, butterflies);
      const turn = loadComplex(k, at(table, shared.length), residue);
      const mix = (value: ComplexVector, butterfly: Butterfly, i: number) => {
        if (butterfly.radix * butterfly.stride > 2) {
          return laneButterfly(k, shape, butterfly, roots[i], value);
        }
        // Between two neighbours the roots are ±1, so there is no complex product to take.
        const [[signs]] = roots[i];
        return value.map((part) =>
          k.fma(signs, part, k.shuffle(part, part, (lane) => lane ^ 1))
        ) as ComplexVector;
      };
      return (value) => {
        const mixed = butterflies.reduce(mix, value);
        return residue === 0 ? mixed : multiply(k, mixed, turn);
      };
    },
  };
}

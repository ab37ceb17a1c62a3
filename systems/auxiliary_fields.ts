// Fields that an equation's terms can use, and that are no part of its state.
import { type FloatArray, maxAbs, range, sum } from "../runtime/support/arrays.ts";
import { Random } from "../runtime/support/random.ts";
import { fourierTransform } from "./fourier.ts";
import { type Grid, lengthYOf, rowsOf } from "./grid.ts";

interface Named {
  name: string;
  /** A few weighted sums of its function's values, by which a changed function is noticed. */
  sketch: number[];
}

/** Each Fourier mode of a state's field, times a number. */
export interface DerivedField extends Named {
  kind: "derived";
  /** The index of that field. */
  source: number;
  /** Real, finite, and even in each wavenumber. */
  symbol(kx: number, ky: number): number;
}

/** A function of position, which serves as a forcing or as a coefficient. */
export interface FixedField extends Named {
  kind: "fixed";
  value(x: number, y: number): number;
}

export type AuxiliaryField = DerivedField | FixedField;

type Domain = Grid & { length: number; lengthY?: number };

/** As `[(y,) x]`, on the system's grid or on another one. */
export function fixedValues(
  { value }: Pick<FixedField, "value">,
  domain: Domain,
  points: number = domain.points,
  rows: number = rowsOf(domain, points),
): Float64Array {
  const dx = domain.length / points;
  const dy = lengthYOf(domain) / rows;
  return Float64Array.from(
    { length: rows * points },
    (_, i) => value(i % points * dx, Math.floor(i / points) * dy),
  );
}

/** The symbol at each of a grid's modes, as `[(y,) x]` in the order of a discrete Fourier transform. */
export function symbolValues(
  { symbol }: Pick<DerivedField, "symbol">,
  domain: Domain,
  points: number = domain.points,
  rows: number = rowsOf(domain, points),
): Float64Array {
  const wavenumber = (mode: number, count: number, length: number): number =>
    2 * Math.PI * Math.min(mode, count - mode) / length;
  return Float64Array.from(
    { length: rows * points },
    (_, i) =>
      symbol(
        wavenumber(i % points, points, domain.length),
        wavenumber(Math.floor(i / points), rows, lengthYOf(domain)),
      ),
  );
}

/** A state followed by its auxiliary fields, by plain loops in float64. */
export function withAuxiliary(
  system: Domain & { auxiliary: AuxiliaryField[] },
  state: FloatArray,
): Float64Array {
  const shape = [rowsOf(system), system.points];
  const size = shape[0] * shape[1];
  const all = new Float64Array(state.length + system.auxiliary.length * size);
  all.set(state);
  system.auxiliary.forEach((field, i) => {
    const real = all.subarray(state.length + i * size, state.length + (i + 1) * size);
    if (field.kind === "fixed") return real.set(fixedValues(field, system));
    const imaginary = new Float64Array(size);
    real.set(state.subarray(field.source * size, (field.source + 1) * size));
    fourierTransform(real, imaginary, shape);
    symbolValues(field, system).forEach((factor, mode) => {
      real[mode] *= factor;
      imaginary[mode] *= factor;
    });
    fourierTransform(real, imaginary, shape, true);
  });
  return all;
}

const SKETCH_LENGTH = 4;

/** Sums with fixed random weights. A change anywhere on the grid moves them. */
export function sketchOf(values: Float64Array): number[] {
  const random = new Random(0, "sketch");
  return range(SKETCH_LENGTH).map(() => sum(values.map((value) => value * random.uniform(-1, 1))));
}

/** Whether two sketches agree to within `tolerance` of their size. */
export function isSameSketch(first: number[], second: number[], tolerance: number): boolean {
  return first.length === second.length &&
    maxAbs(first.map((value, i) => value - second[i])) <= tolerance * maxAbs(second);
}

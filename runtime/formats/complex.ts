// Spectral solvers often save the result of an inverse FFT as it is: a real field with a little imaginary noise.
import { type FloatArray, product } from "../support/arrays.ts";
import type { ElementType } from "./element_types.ts";
import type { StoredArray } from "./stored_array.ts";
import { Unreadable } from "./unreadable.ts";

/** The largest imaginary part that counts as noise, as a share of the largest real part. */
export const IMAGINARY_NOISE = 1e-4;
/** The noise that a field of zeros may have. */
const NOISE_FLOOR = { single: 1e-7, double: 1e-13 };
const SAMPLE_VALUES = 2 ** 18;

/** The array that `arrayOf` makes for `type`, or its real part if `type` is complex. */
export function realArray(type: ElementType, arrayOf: (type: ElementType) => StoredArray): StoredArray {
  return type.imaginary ? realPart(arrayOf(type), arrayOf(type.imaginary)) : arrayOf(type);
}

/** Refuses to read any box whose imaginary part is more than noise. */
export function realPart(real: StoredArray, imaginary: StoredArray): StoredArray {
  const floor = real.single ? NOISE_FLOOR.single : NOISE_FLOOR.double;
  let largest: number | undefined;
  return {
    ...real,
    complex: true,
    read(start, count) {
      const values = real.read(start, count);
      // A small box may lie where the field is near zero, so the scale comes from more of the array.
      largest = Math.max(largest ?? sampledSize(real), largestFinite(values));
      const stray = largestFinite(imaginary.read(start, count));
      if (stray <= Math.max(IMAGINARY_NOISE * largest, floor)) return values;
      throw new Unreadable(
        `it holds complex numbers, with an imaginary part of ${stray.toPrecision(2)} beside a real part of ` +
          `${largest.toPrecision(2)}. Save the real field alone`,
      );
    },
  };
}

/** The largest value near the array's start, middle and end. */
function sampledSize(array: StoredArray): number {
  const { shape } = array;
  const count = shape.map((size, axis) =>
    Math.min(size, Math.max(Math.floor(SAMPLE_VALUES / product(shape.slice(axis + 1))), 1))
  );
  const starts = [0, 0.5, 1].map((share) =>
    shape.map((size, axis) => Math.floor(share * (size - count[axis])))
  );
  return Math.max(...starts.map((start) => largestFinite(array.read(start, count))));
}

function largestFinite(values: FloatArray): number {
  let largest = 0;
  for (let i = 0; i < values.length; i++) {
    const size = Math.abs(values[i]);
    if (size > largest && size < Infinity) largest = size;
  }
  return largest;
}

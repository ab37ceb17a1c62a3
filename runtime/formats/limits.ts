import { product } from "../support/arrays.ts";
import { damaged, shapeText, Unreadable } from "./unreadable.ts";

/** What a file may claim. Each is checked before anything of that size is allocated. */
export const LIMITS = {
  axes: 8,
  arrayValues: 2 ** 36,
  /** Values held at once: a model's tensor, or a file read whole. */
  wholeValues: 2 ** 28,
  stateValues: 2 ** 24,
  /** A chunk of an HDF5 or Zarr array is unpacked whole. */
  chunkBytes: 2 ** 30,
  cases: 2 ** 24,
  arrays: 65_536,
  /** Longer axes of text coordinates are passed over. */
  labels: 1024,
  /** Distinct values in a key column of a table with a row for each point. */
  coordinates: 2 ** 20,
  headerBytes: 2 ** 24,
  pickleSteps: 2 ** 21,
  textBytes: 2 ** 32,
  lineCharacters: 2 ** 25,
} as const;

export function checkLimit(claimed: number, limit: number, what: string): void {
  if (claimed <= limit) return;
  const count = (value: number) => value < 1e21 ? value.toLocaleString("en-US") : String(value);
  throw new Unreadable(
    `it claims ${count(claimed)} ${what}, and the limit is ${count(limit)}. ` +
      "If the file is not damaged, split it into smaller ones",
  );
}

/** A shape from a header, once it is known to be a list of sizes within the limits. */
export function checkedShape(shape: unknown): number[] {
  if (!Array.isArray(shape) || !shape.every((size) => Number.isInteger(size) && size >= 0)) {
    throw damaged("an array's shape is not a list of sizes");
  }
  checkLimit(shape.length, LIMITS.axes, "axes");
  checkLimit(product(shape.map((size) => size || 1)), LIMITS.arrayValues, `values as ${shapeText(shape)}`);
  return shape;
}

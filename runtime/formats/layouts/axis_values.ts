// What the values say about an axis. Space is smooth and closes on itself, time is smooth and does not, and
// cases are unrelated to their neighbours.
import { type FloatArray, range, sum } from "../../support/arrays.ts";
import { Random } from "../../support/random.ts";
import { readBox, shownShape, type StoredArray } from "../stored_array.ts";

const LINES = 24;
const LONGEST = 1024;
/** A line that crosses compressed blocks unpacks each of them. */
const LONGEST_ACROSS_BLOCKS = 24;

/** Entries from `start` on along `axis`. Every call samples the same lines of the array. */
function sampleLines(array: StoredArray, axis: number, start: number, length: number): FloatArray[] {
  const shape = shownShape(array);
  const random = new Random(0, "lines");
  // The first line is at the origin, where even a prediction that diverges is finite.
  const origins = range(LINES).map((i) => shape.map((size) => i ? random.below(size) : 0).with(axis, start));
  const distinct = new Map(origins.map((origin) => [origin.join(), origin]));
  const count = shape.map(() => 1).with(axis, length);
  return [...distinct.values()].map((origin) => readBox(array, origin, count).values);
}

/** The first two and the last two entries of each sampled line, where all four are finite. */
export function sampleEnds(array: StoredArray, axis: number): number[][] {
  const tails = sampleLines(array, axis, shownShape(array)[axis] - 2, 2);
  return sampleLines(array, axis, 0, 2).map((head, i) => [...head, ...tails[i]])
    .filter((ends) => ends.every(Number.isFinite));
}

function middle(values: number[]): number {
  const finite = values.filter(Number.isFinite).sort((a, b) => a - b);
  return finite[finite.length >> 1] ?? NaN;
}

function meanSquareStep(line: FloatArray): number {
  return sum(Array.from(line.subarray(1), (value, i) => (value - line[i]) ** 2)) / (line.length - 1);
}

function heads(array: StoredArray, axis: number, longest: number): FloatArray[] {
  const shape = shownShape(array);
  const fastestAxis = array.reversed ? 0 : shape.length - 1;
  const affordable = array.chunked && axis !== fastestAxis ? LONGEST_ACROSS_BLOCKS : Infinity;
  return sampleLines(array, axis, 0, Math.min(shape[axis], longest, affordable));
}

/** The usual difference between neighbours along the axis. */
export function typicalStep(array: StoredArray, axis: number): number {
  return Math.sqrt(middle(heads(array, axis, 8).map(meanSquareStep)));
}

/** How much neighbours differ, squared, beside any two entries: 1 for noise, near 0 if smooth, NaN if constant. */
export function roughness(array: StoredArray, axis: number): number {
  return middle(
    heads(array, axis, LONGEST).map((line) => {
      const mean = sum(line) / line.length;
      const variance = sum(Array.from(line, (value) => (value - mean) ** 2)) / (line.length - 1);
      return meanSquareStep(line) / (2 * variance);
    }),
  );
}

export function looksLikeSpace(array: StoredArray, axis: number): boolean {
  const moving = sampleEnds(array, axis).filter(([a, b, y, z]) => a !== b || y !== z || a !== z);
  const closed = moving.filter(([a, b, y, z]) =>
    Math.abs(a - z) <= 2.5 * Math.max(Math.abs(a - b), Math.abs(y - z))
  );
  return closed.length >= 0.8 * moving.length && roughness(array, axis) < 0.6;
}

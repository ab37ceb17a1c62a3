// A table such as `t, x, u`, whose key columns place each row on a grid. The rows may come in any order.
import { bytesOf, product, range } from "../../support/arrays.ts";
import { elementType } from "../element_types.ts";
import { FEWEST_POINTS } from "../layout.ts";
import { checkLimit, LIMITS } from "../limits.ts";
import type { Inquiry } from "../read_options.ts";
import { temporaryRoom } from "../spool.ts";
import { rawArray, type StoredArray, stridesOf } from "../stored_array.ts";
import { Unreadable } from "../unreadable.ts";
import type { Axis } from "./axes.ts";
import type { Label } from "./column_names.ts";
import { isCounting, isNearlyEven } from "./coordinates.ts";
import { rowBatches, submatrix } from "./matrix.ts";

/** Case, time, x and y. */
const MOST_KEYS = 4;
/** Values closer than this, as a share of their range, are one coordinate, such as 0.3 and 0.1 + 0.2. */
const SAME = 1e-9;

export interface Key extends Axis {
  column: number;
  /** The distinct values, rising. */
  values: Float64Array;
  indexOf: Map<number, number>;
  /** How often the value differs from that in the row before. */
  changes: number;
}

/** Undefined if the column has too many distinct values to be a key. */
export function keyIn(
  matrix: StoredArray,
  column: number,
  label?: Axis["label"],
  words?: string[],
): Key | undefined {
  const seen = new Set<number>();
  let changes = 0;
  let previous = NaN;
  for (const values of rowBatches(submatrix(matrix, [column]))) {
    for (const value of values) {
      if (value === previous) continue;
      if (seen.add(value).size > LIMITS.coordinates || !Number.isFinite(value)) return undefined;
      previous = value;
      changes++;
    }
  }
  const sorted = Float64Array.from(seen).sort();
  const tolerance = SAME * (sorted.at(-1)! - sorted[0]);
  const distinct: number[] = [];
  const indexOf = new Map<number, number>();
  for (const value of sorted) {
    if (!distinct.length || value - distinct.at(-1)! > tolerance) distinct.push(value);
    indexOf.set(value, distinct.length - 1);
  }
  return {
    column,
    label,
    words,
    place: `column ${column + 1}`,
    values: Float64Array.from(distinct),
    indexOf,
    changes,
  };
}

/**
 * Where no header says so: those of the `candidates` that each hold evenly spaced values, and together make a
 * grid. `width` counts them and the other columns of values.
 */
export function unnamedKeys(
  matrix: StoredArray,
  candidates: number[],
  width: number,
  labels: (Label | undefined)[],
  inquiry: Inquiry,
): Key[] | undefined {
  const [rows] = matrix.shape;
  if (width < 3 || width >= FEWEST_POINTS || rows < FEWEST_POINTS) return undefined;
  const keys: Key[] = [];
  const places = () => product(keys.map(({ values }) => values.length));
  for (const [order, column] of candidates.entries()) {
    const key = keyIn(matrix, column, labels[column]);
    if (!key || (order === 0 && key.values.length === rows && isCounting(key.values))) continue;
    // A constant column is a key only at the start, as t is in a single frame. Later it is a flat state.
    if (key.values.length === 1 && order > keys.length) continue;
    // Times may be uneven, but then each stands in a run of rows, and before the values.
    const standsInRuns = order === keys.length && FEWEST_POINTS * key.changes <= rows;
    if (key.values.length === 1 || standsInRuns || (key.values.length > 1 && isNearlyEven(key.values))) {
      keys.push(key);
    }
    if (places() >= rows || keys.length === Math.min(width - 1, MOST_KEYS)) break;
  }
  const long = keys.filter(({ values }) => values.length >= FEWEST_POINTS);
  // A grid with rows missing or repeated is still one, and is refused as such.
  if (keys.length < 2 || !long.length || places() > 2 * rows || places() < rows / 2) return undefined;
  if (inquiry.expected.dims === 2) nameThePlane(long, inquiry);
  const others = keys.filter((key) => !key.label && key.values.length > 1 && !isCounting(key.values));
  for (const key of others) {
    if (inquiry.expected.dims === 2 || !long.includes(key)) key.label = { kind: "time" };
  }
  inquiry.notes.push(`took ${keys.map(({ place }) => place).join(" and ")} as coordinates`);
  return keys;
}

function nameThePlane(keys: Key[], { notes }: Inquiry): void {
  const size = ({ values }: Key) => values.length;
  const plane = keys.filter((key) =>
    key.label?.kind !== "time" && keys.some((other) => other !== key && size(other) === size(key))
  );
  if (plane.length !== 2 || plane.some(({ label }) => label)) {
    throw new Unreadable(
      "it has a row for each point, but x and y cannot be told. Add a header such as t,x,y,u",
    );
  }
  plane[0].label = { kind: "x" };
  plane[1].label = { kind: "y" };
  notes.push(`took ${plane[0].place} as x and ${plane[1].place} as y; a header can say otherwise`);
}

/** The values in `columns` as `[...keys, column]`. The keys come back in the order of those axes. */
export function onGrid(
  matrix: StoredArray,
  anyKeys: Key[],
  columns: number[],
  resources: DisposableStack,
): { keys: Key[]; array: StoredArray } {
  // With the slowest key first, a sorted table is written out in one sweep.
  const keys = anyKeys.toSorted((a, b) => a.changes - b.changes);
  const shape = keys.map(({ values }) => values.length);
  const strides = stridesOf(shape);
  const [rows] = matrix.shape;
  const nameOf = ({ label, place }: Key) => label?.kind ?? place;
  const whereIs = (place: number) =>
    keys.map((key, axis) => `${nameOf(key)} ${key.values[Math.floor(place / strides[axis]) % shape[axis]]}`)
      .join(", ");
  if (product(shape) > 2 * rows) {
    throw new Unreadable(
      `its ${rows} rows do not fill a grid of ${
        keys.map((key, axis) => `${shape[axis]} values of ${nameOf(key)}`).join(" by ")
      }. ` +
        "Give every case and frame the same coordinates, or save a file for each case",
    );
  }
  checkLimit(product(shape) * columns.length, LIMITS.arrayValues, "values");

  const rowBytes = 8 * columns.length;
  const room = temporaryRoom(product(shape) * rowBytes, resources);
  const filled = new Uint8Array(Math.ceil(product(shape) / 8));
  const isFilled = (place: number) => filled[Math.floor(place / 8)] >> place % 8 & 1;
  const valueBatches = submatrix(matrix, columns);
  let firstRow = 0;
  for (const batch of rowBatches(matrix)) {
    const count = batch.length / matrix.shape[1];
    const bytes = bytesOf(valueBatches.read([firstRow, 0], [count, columns.length]));
    const places = new Float64Array(count);
    keys.forEach(({ column, indexOf }, axis) => {
      for (let row = 0; row < count; row++) {
        places[row] += strides[axis] * indexOf.get(batch[row * matrix.shape[1] + column])!;
      }
    });
    for (let row = 0, runStart = 0; row < count; row++) {
      const place = places[row];
      if (isFilled(place)) {
        throw new Unreadable(
          `it has two rows for ${whereIs(place)}. Remove one, or tell them apart by a column "case"`,
        );
      }
      filled[Math.floor(place / 8)] |= 1 << place % 8;
      if (places[row + 1] === place + 1) continue;
      room.write(places[runStart] * rowBytes, bytes.subarray(runStart * rowBytes, (row + 1) * rowBytes));
      runStart = row + 1;
    }
    firstRow += count;
  }
  for (let place = 0; rows < product(shape); place++) {
    if (!isFilled(place)) {
      throw new Unreadable(`it has no row for ${whereIs(place)}. Add it, or check for truncation`);
    }
  }
  return { keys, array: rawArray(room.finish(), elementType("f8"), [...shape, columns.length]) };
}

/** One entry of the last axis. */
export function columnOf(array: StoredArray, column: number): StoredArray {
  return {
    ...array,
    shape: array.shape.slice(0, -1),
    read: (start, count) => array.read([...start, column], [...count, 1]),
  };
}

/** A column's value for each entry of a key, if it is the same in all of that entry's rows. */
export function valuesByKey(matrix: StoredArray, key: Key, column: number): Float64Array | undefined {
  const values = new Float64Array(key.values.length).fill(NaN);
  for (const pairs of rowBatches(submatrix(matrix, [key.column, column]))) {
    for (const row of range(pairs.length / 2)) {
      const index = key.indexOf.get(pairs[2 * row])!;
      if (!Number.isNaN(values[index]) && values[index] !== pairs[2 * row + 1]) return undefined;
      values[index] = pairs[2 * row + 1];
    }
  }
  return values;
}

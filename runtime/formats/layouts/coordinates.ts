// Coordinates in a file: a vector, a meshgrid, or a row for each case.
import { type FloatArray, maxAbs, range } from "../../support/arrays.ts";
import { LIMITS } from "../limits.ts";
import { readBox, type StoredArray } from "../stored_array.ts";
import type { Variable } from "../variable.ts";

export interface Coordinate {
  variable: Variable;
  array: StoredArray;
  /** Its own axis along which it runs. */
  along: number;
  /** How many entries it has along that axis. */
  size: number;
}

/** Nothing for an array that only has the name of a coordinate, such as a temperature `T` or an end time. */
export async function coordinateOf(variable: Variable): Promise<Coordinate | undefined> {
  const { shape } = variable;
  const long = longAxes(shape);
  if (!long.length || shape.some((size) => size === 0 || size > LIMITS.cases)) return undefined;
  const array = await variable.open();
  const alongAxis = (along: number): Coordinate => ({ variable, array, along, size: shape[along] });
  if (long.length === 1) return alongAxis(long[0]);

  const corners = [shape.map(() => 0), shape.map((size) => size - 1)];
  const isConstant = (line: FloatArray) => line.every((value) => value === line[0]);
  const varying = long.filter((axis) => !corners.every((at) => isConstant(lineOf(alongAxis(axis), at))));
  // A meshgrid varies along one axis. Rows that differ between cases vary along both of their two.
  if (!varying.length || (varying.length > 1 && long.length > 2)) return undefined;
  const coordinate = alongAxis(varying.at(-1)!);
  const line = lineOf(coordinate, corners[0]);
  const isMonotonic = line.every((value, i) => i < 2 || (value - line[i - 1]) * (line[1] - line[0]) > 0);
  return isMonotonic ? coordinate : undefined;
}

function longAxes(shape: number[]): number[] {
  return range(shape.length).filter((axis) => shape[axis] > 1);
}

function lineOf({ array, along, size }: Coordinate, through: number[]): FloatArray {
  return readBox(array, through.with(along, 0), through.map(() => 1).with(along, size)).values;
}

/** Its values: one row, or a row for each entry of its first axis if `isPerCase` accepts their number. */
export function* linesOf(
  coordinate: Coordinate,
  isPerCase: (count: number) => boolean,
): Generator<FloatArray> {
  const { shape } = coordinate.variable;
  const [first, second, third] = longAxes(shape);
  const hasRows = second === coordinate.along && third === undefined && isPerCase(shape[first]);
  const origin = shape.map(() => 0);
  for (const row of range(hasRows ? shape[first] : 1)) yield lineOf(coordinate, origin.with(first, row));
}

/** The axes of the data along which a coordinate can run. A meshgrid has its axes in the order of the data's. */
export function placesOf({ variable, along, size }: Coordinate, data: Variable): number[] {
  const axes = range(data.shape.length).filter((axis) => data.shape[axis] === size);
  const name = variable.dimensions?.[along].name;
  const named = axes.filter((axis) => name !== undefined && data.dimensions?.[axis].name === name);
  const inOrder = axes.filter((axis) =>
    fitsWithin(variable.shape.slice(0, along), data.shape.slice(0, axis)) &&
    fitsWithin(variable.shape.slice(along + 1), data.shape.slice(axis + 1))
  );
  return [named, inOrder].find(({ length }) => length) ?? axes;
}

/** Whether the sizes above 1 all occur in `shape`, in order. */
function fitsWithin(sizes: number[], shape: number[]): boolean {
  let from = 0;
  return sizes.every((size) => size === 1 || (from = shape.indexOf(size, from) + 1) > 0);
}

/** The mean step, and how far the values stray from equal steps beyond float32's rounding, in steps. */
export function spacingOf(values: FloatArray): { step: number; unevenness: number } {
  const step = (values.at(-1)! - values[0]) / (values.length - 1);
  if (!(step > 0 && step < Infinity) || !values.every(Number.isFinite)) return { step, unevenness: Infinity };
  const stray = maxAbs(Float64Array.from(values, (value, i) => value - values[0] - i * step));
  return { step, unevenness: Math.max(stray - 2e-7 * maxAbs(values), 0) / step };
}

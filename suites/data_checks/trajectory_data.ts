import type { FloatArray } from "../../runtime/support/arrays.ts";
import type { System } from "../../systems/system.ts";

/** One frame of one case, as `[field, (y,) x]`. */
export type FrameReader = (caseIndex: number, frame: number) => Promise<FloatArray>;

/** Trajectories that another program made, and the equation that each is said to satisfy. */
export interface TrajectoryData {
  cases: number;
  /** The frames that follow frame 0. */
  steps: number;
  systemOf(caseIndex: number): System;
  read: FrameReader;
}

export function dot(a: FloatArray, b: FloatArray): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i] * b[i];
  return total;
}

export function norm(values: FloatArray): number {
  return Math.sqrt(dot(values, values));
}

export function distance(a: FloatArray, b: FloatArray): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += (a[i] - b[i]) ** 2;
  return Math.sqrt(total);
}

export function minus(a: FloatArray, b: FloatArray): Float64Array {
  const difference = new Float64Array(a.length);
  for (let i = 0; i < a.length; i++) difference[i] = a[i] - b[i];
  return difference;
}

/** The middle item by `size`, or the lower of the two in the middle. */
export function middleOf<T>(items: T[], size: (item: T) => number): T {
  return items.toSorted((a, b) => size(a) - size(b))[(items.length - 1) >> 1];
}

/** For example `case 3`, `cases 1 and 4`, or `cases 0, 1, 2, 3, 4, 5 and 9 more`. */
export function casesText(cases: number[]): string {
  if (cases.length === 1) return `case ${cases[0]}`;
  const items = cases.length > 7 ? [...cases.slice(0, 6), `${cases.length - 6} more`] : cases;
  return `cases ${items.slice(0, -1).join(", ")} and ${items.at(-1)}`;
}

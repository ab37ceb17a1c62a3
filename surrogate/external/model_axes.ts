// Names for the axes of the arrays that a model takes and gives, and the index arithmetic between them.
import { product, range } from "../../runtime/support/arrays.ts";
import { Misfit } from "./model_error.ts";

export type AxisName = "case" | "time" | "field" | "y" | "x";
/** An entry for each axis of an array. An entry with several names is those axes merged, the last fastest. */
export type Axes = AxisName[][];
export type AxisSizes = Record<AxisName, number>;

const WORDS = new Map<string, AxisName[]>([
  ["case", ["case"]],
  ["batch", ["case"]],
  ["time", ["time"]],
  ["history", ["time"]],
  ["field", ["field"]],
  ["channel", ["time", "field"]],
  ["y", ["y"]],
  ["x", ["x"]],
]);

/** Reads text such as `case,x,y,channel` or `case,field*time,x`. */
export function parseAxes(text: string): Axes {
  const axes = text.split(",").map((axis) =>
    axis.split("*").flatMap((word) => {
      const names = WORDS.get(word.trim());
      if (names) return names;
      throw new Misfit("Name each axis as case, time, field, channel, y or x, with commas between");
    })
  );
  const names = axes.flat();
  if (new Set(names).size < names.length) {
    throw new Misfit("Name each axis once. A channel axis stands for both time and field");
  }
  if (names.includes("case") && axes[0].join() !== "case") throw new Misfit("Put case first, on its own");
  return axes;
}

export function axesText(axes: Axes): string {
  return axes.map((names) => names.join("*").replace("time*field", "channel")).join();
}

/** A 1D system has no y, so that one statement serves 1D and 2D systems alike. */
export function forDimensions(axes: Axes, dims: number): Axes {
  return axes.map((names) => names.filter((name) => name !== "y" || dims === 2)).filter((names) =>
    names.length
  );
}

export function hasCaseAxis(axes: Axes): boolean {
  return axes[0][0] === "case";
}

/** The axes of one case. */
export function withoutCase(axes: Axes): Axes {
  return hasCaseAxis(axes) ? axes.slice(1) : axes;
}

export function shapeOf(axes: Axes, sizes: AxisSizes): number[] {
  return axes.map((names) => product(names.map((name) => sizes[name])));
}

/** The axis that holds the fields, or else the history: where grid coordinates go. It is −1 if there is none. */
export function channelAxis(axes: Axes): number {
  const holding = (name: AxisName) => axes.findIndex((names) => names.includes(name));
  return holding("field") >= 0 ? holding("field") : holding("time");
}

/** Time, field, y and x in the order of memory, slowest first. Those that `axes` leaves out have size 1. */
export function memoryOrder(axes: Axes): AxisName[] {
  const named = withoutCase(axes).flat();
  return [...(["time", "field", "y", "x"] as const).filter((name) => !named.includes(name)), ...named];
}

/** Whether `shape` is what comes of merging neighbouring axes of `unmerged`, or of adding axes of size 1. */
export function isMergeOf(shape: number[], unmerged: number[]): boolean {
  const boundaries = range(unmerged.length + 1).map((count) => product(unmerged.slice(0, count)));
  return product(shape) === product(unmerged) &&
    shape.every((_, axis) => boundaries.includes(product(shape.slice(0, axis))));
}

/** For each element of an array whose axes are put in `order`, its index in the array as it was. */
export function transposedIndices(shape: number[], order: number[]): Int32Array {
  const indices = new Int32Array(product(shape));
  let filled = 1;
  for (const axis of order.toReversed()) {
    const stride = product(shape.slice(axis + 1));
    for (let i = filled; i < filled * shape[axis]; i++) indices[i] = indices[i - filled] + stride;
    filled *= shape[axis];
  }
  return indices;
}

export function isIdentity(indices: Int32Array): boolean {
  return indices.every((index, i) => index === i);
}

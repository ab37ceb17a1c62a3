import * as tf from "@tensorflow/tfjs";
import type { Field } from "../../runtime/devices/tfjs/layout.ts";
import type { Resident } from "../../runtime/devices/tfjs/resident.ts";
import { range } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { resampleGrid } from "../../systems/fourier.ts";
import { type Grid, rowsOf } from "../../systems/grid.ts";

/** Half of what WebGPU promises for one buffer. */
const MOST_ENTRIES = 2 ** 24;

/** A linear map along one axis of a grid, as a dense `[rows, columns]` matrix that stays on the device. */
export function axisMatrix(
  constants: Resident,
  rows: number,
  columns: number,
  row: (i: number) => ArrayLike<number>,
): tf.Tensor2D {
  if (rows * columns > MOST_ENTRIES) {
    throw new InputError(
      `Cannot run this solver on a GPU engine: it needs a dense ${rows} × ${columns} matrix. Use a coarser grid or a CPU engine`,
    );
  }
  const values = new Float32Array(rows * columns);
  for (const i of range(rows)) values.set(row(i), i * columns);
  return constants.add(tf.tensor2d(values, [rows, columns]));
}

/** What one unit at a point of an axis of `from` points becomes on an axis of `to`. */
export type ImageOf = (from: number, to: number) => (point: number) => ArrayLike<number>;

/** Moves fields between two versions of a grid, which have `from` and `to` points along x. */
export function gridChanger(
  constants: Resident,
  grid: Grid,
  [from, to]: [number, number],
  imageOf: ImageOf,
): (x: Field) => Field {
  if (from === to) return (x) => x;
  // Each axis in turn is brought to the end, so that all cases share one large product.
  const alongLast = (from: number, to: number) => {
    const matrix = axisMatrix(constants, from, to, imageOf(from, to));
    return (x: tf.Tensor) =>
      tf.reshape(tf.matMul(tf.reshape(x, [-1, from]), matrix), [...x.shape.slice(0, 3), to]);
  };
  const alongX = alongLast(from, to);
  const alongY = grid.dims === 2 && alongLast(rowsOf(grid, from), rowsOf(grid, to));
  return (x) => {
    const rows = alongX(tf.transpose(x, [0, 3, 1, 2]));
    if (!alongY) return tf.transpose(rows, [0, 2, 3, 1]) as Field;
    return tf.transpose(alongY(tf.transpose(rows, [0, 1, 3, 2])), [0, 3, 2, 1]) as Field;
  };
}

/** The image under padding or cutting the spectrum. */
export function fourierImage(from: number, to: number): (point: number) => Float64Array {
  return (point) => resampleGrid(Float64Array.from(range(from), (i) => Number(i === point)), [from], [to]);
}

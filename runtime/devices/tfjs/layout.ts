// On the device, fields are `[case, y, x, channel]`, with one row in 1D, and kernels are `[ky, kx, in, out]`.
import * as tf from "@tensorflow/tfjs";
import { type FloatArray, product } from "../../support/arrays.ts";

export type Field = tf.Tensor4D;

/** The rows and columns of a grid. Without `rows`, a 2D grid is square. */
export function planeOf(dims: number, columns: number, rows = columns): [number, number] {
  return [dims === 2 ? rows : 1, columns];
}

/** From `[case, channel, (y,) x]`. The values are copied, because the upload comes later. */
export function uploadField(
  grid: { dims: number; points: number; pointsY?: number },
  values: FloatArray,
  channels: number,
): Field {
  const plane = planeOf(grid.dims, grid.points, grid.pointsY);
  const cases = values.length / (channels * product(plane));
  return tf.transpose(tf.tensor4d(new Float32Array(values), [cases, channels, ...plane]), [0, 2, 3, 1]);
}

/** Channels `first` to `first + count`, or to the end. */
export function channelsOf(x: Field, first: number, count = -1): Field {
  return tf.slice(x, [0, 0, 0, first], [-1, -1, -1, count]);
}

/** Turns `[a, b, c]` into `[c, b, a]`: a model file's `[out, in, taps]` into the device's order, or back. */
export function reverseAxes(values: Float32Array, [a, b, c]: number[]): Float32Array {
  return values.map((_, i) => values[((i % a) * b + Math.floor(i / a) % b) * c + Math.floor(i / (a * b))]);
}

/** Cuts a flat array into pieces of the given lengths. */
export function splitValues(values: Float32Array, lengths: number[]): Float32Array[] {
  let end = 0;
  return lengths.map((length) => values.slice(end, end += length));
}

export function flatten(tensors: tf.Tensor[]): tf.Tensor1D {
  return tf.concat(tensors.map((tensor) => tf.reshape<tf.Rank.R1>(tensor, [-1])));
}

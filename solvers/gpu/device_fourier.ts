import * as tf from "@tensorflow/tfjs";
import { type Field, planeOf } from "../../runtime/devices/tfjs/layout.ts";
import type { Resident } from "../../runtime/devices/tfjs/resident.ts";
import { range } from "../../runtime/support/arrays.ts";
import type { Complex } from "../spectral/complex.ts";
import { axisMatrix } from "./axis_matrix.ts";

/** One field's half spectrum, as `[case, ky, real or imaginary, kx]`. */
export type Spectrum = tf.Tensor4D;

export interface DeviceFourier {
  /** Fields have one channel. */
  forward(field: Field): Spectrum;
  inverse(spectrum: Spectrum): Field;
  /** Multiplies by a number for each mode, given as `[ky, kx]`. */
  multiplier(symbol: Complex[]): (spectrum: Spectrum) => Spectrum;
}

/** Fourier transforms as matrix products. The WebGPU back end's own FFT is also O(n²), and is not tiled. */
export function deviceFourier(constants: Resident, dims: number, points: number): DeviceFourier {
  const [rows] = planeOf(dims, points);
  const modes = (points >> 1) + 1;
  /** The real (0) or imaginary (1) part of exp(−2πi·mode·point/points). */
  const wave = (part: number, mode: number, point: number) =>
    Math.cos(2 * Math.PI * (mode * point % points) / points + part * Math.PI / 2);
  const alongX = axisMatrix(
    constants,
    points,
    2 * modes,
    (x) => range(2 * modes).map((i) => wave(Math.floor(i / modes), i % modes, x)),
  );
  // A complex product as a real one, on rows that alternate between the two parts.
  const alongY = dims === 1
    ? undefined
    : axisMatrix(constants, 2 * rows, 2 * rows, (to) =>
      range(2 * rows).map((from) =>
        wave(to % 2 - from % 2, to >> 1, from >> 1)
      ));
  // The inverse is the transpose, once each mode that also stands for its mirror image is counted twice.
  const counts = range(modes).map((mode) => (mode === 0 || 2 * mode === points ? 1 : 2) / points ** dims);
  const backX = constants.add(tf.transpose(tf.mul(alongX, [...counts, ...counts])));
  const columns = (x: tf.Tensor, back: boolean) =>
    alongY ? tf.matMul(alongY, tf.reshape(x, [-1, 2 * rows, modes]), back) : x;

  const table = (values: (mode: number) => [number, number]) => {
    const parts = range(rows).map((y) =>
      [0, 1].map((part) => range(modes).map((x) => values(y * modes + x)[part]))
    );
    return constants.add(tf.tensor3d(parts));
  };
  return {
    forward: (field) =>
      tf.reshape(columns(tf.matMul(tf.reshape(field, [-1, points]), alongX), false), [-1, rows, 2, modes]),
    inverse: (spectrum) =>
      tf.reshape(tf.matMul(tf.reshape(columns(spectrum, true), [-1, 2 * modes]), backX), [
        -1,
        rows,
        points,
        1,
      ]),
    multiplier(symbol) {
      if (symbol.every(([re, im]) => re === 1 && im === 0)) return (spectrum) => spectrum;
      const has = (part: number) => symbol.some((value) => value[part] !== 0);
      const real = table((mode) => [symbol[mode][0], symbol[mode][0]]);
      if (!has(1)) return (spectrum) => tf.mul(spectrum, real);
      const imaginary = table((mode) => [-symbol[mode][1], symbol[mode][1]]);
      const turned = (spectrum: Spectrum) => tf.mul<Spectrum>(tf.reverse(spectrum, 2), imaginary);
      return has(0) ? (spectrum) => tf.add(tf.mul(spectrum, real), turned(spectrum)) : turned;
    },
  };
}

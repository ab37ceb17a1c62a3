import * as tf from "@tensorflow/tfjs";
import type { Field } from "../../runtime/devices/tfjs/layout.ts";
import type { Resident } from "../../runtime/devices/tfjs/resident.ts";
import type { FftGrid } from "../../runtime/kernels/real_fft.ts";
import { range } from "../../runtime/support/arrays.ts";
import type { PerMode } from "../spectral/step_plan.ts";
import { axisMatrix } from "./axis_matrix.ts";

/** One field's half spectrum, as `[case, ky, real or imaginary, kx]`. */
export type Spectrum = tf.Tensor4D;

export interface DeviceFourier {
  /** Fields have one channel. */
  forward(field: Field): Spectrum;
  inverse(spectrum: Spectrum): Field;
  /** Multiplies by a number for each mode, given as `[ky, kx]`. */
  multiplier(factors: PerMode): (spectrum: Spectrum) => Spectrum;
  /** The same numbers as a spectrum, which can be added to any number of cases. */
  constant(values: PerMode): tf.Tensor3D;
}

/** Fourier transforms as matrix products. The WebGPU back end's own FFT also takes O(n²) work, and uses memory worse. */
export function deviceFourier(constants: Resident, { points, rows }: FftGrid): DeviceFourier {
  const modes = (points >> 1) + 1;
  /** The real (0) or imaginary (1) part of exp(−2πi·mode·point/count). */
  const wave = (part: number, mode: number, point: number, count: number) =>
    Math.cos(2 * Math.PI * (mode * point % count) / count + part * Math.PI / 2);
  const alongX = axisMatrix(
    constants,
    points,
    2 * modes,
    (x) => range(2 * modes).map((i) => wave(Math.floor(i / modes), i % modes, x, points)),
  );
  // A complex product as a real one, on rows that alternate between the two parts.
  const alongY = rows === 1
    ? undefined
    : axisMatrix(constants, 2 * rows, 2 * rows, (to) =>
      range(2 * rows).map((from) =>
        wave(to % 2 - from % 2, to >> 1, from >> 1, rows)
      ));
  // The inverse is the transpose, once each mode that also stands for its mirror image is counted twice.
  const counts = range(modes).map((mode) => (mode === 0 || 2 * mode === points ? 1 : 2) / (rows * points));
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
    constant: (values) => table((mode) => [values[2 * mode], values[2 * mode + 1]]),
    multiplier(factors) {
      if (factors.every((value, i) => value === (i % 2 ? 0 : 1))) return (spectrum) => spectrum;
      const has = (part: number) => factors.some((value, i) => i % 2 === part && value !== 0);
      const real = table((mode) => [factors[2 * mode], factors[2 * mode]]);
      if (!has(1)) return (spectrum) => tf.mul(spectrum, real);
      const imaginary = table((mode) => [-factors[2 * mode + 1], factors[2 * mode + 1]]);
      // Multiplying by i swaps the two parts, and the table above changes the sign of one.
      const turned = (spectrum: Spectrum) => tf.mul<Spectrum>(tf.reverse(spectrum, 2), imaginary);
      return has(0) ? (spectrum) => tf.add(tf.mul(spectrum, real), turned(spectrum)) : turned;
    },
  };
}

import * as tf from "@tensorflow/tfjs";
import { hartleyMatrix } from "../../kernels/fourier_multiplier.ts";
import type { Field } from "./layout.ts";
import type { Resident } from "./resident.ts";

/** The device's form of kernels/fourier_multiplier.ts, for one channel. Its tables stay in `constants` under `name`. */
export function multiplyModes(constants: Resident, name: string, symbol: ArrayLike<number>, x: Field): Field {
  const [cases, rows, points] = x.shape;
  const alongLastAxis = (values: tf.Tensor): tf.Tensor => {
    const n = values.shape.at(-1)!;
    const matrix = constants.remembered(`hartley ${n}`, () => tf.tensor2d(hartleyMatrix(n), [n, n]));
    return tf.reshape(tf.matMul(tf.reshape(values, [-1, n]), matrix), values.shape);
  };
  const swapAxes = (values: tf.Tensor): tf.Tensor => tf.transpose(values, [0, 2, 1]);
  const factors = constants.remembered(
    `symbol ${name}`,
    () => tf.transpose(tf.tensor2d(Float32Array.from(symbol), [rows, points])),
  );

  const modes = alongLastAxis(swapAxes(alongLastAxis(tf.reshape(x, [cases, rows, points]))));
  return tf.reshape(alongLastAxis(swapAxes(alongLastAxis(tf.mul(modes, factors)))), x.shape);
}

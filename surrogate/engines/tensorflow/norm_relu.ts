import * as tf from "@tensorflow/tfjs";
import type { Field } from "../../../runtime/devices/tfjs/layout.ts";
import { NORM_EPSILON } from "../../operations/batch_norm.ts";

const ALL_BUT_CHANNELS = [0, 1, 2];

export interface Statistics {
  mean: tf.Tensor;
  variance: tf.Tensor;
}

export function statisticsOf(x: Field): Statistics {
  const mean = tf.mean(x, ALL_BUT_CHANNELS);
  return { mean, variance: tf.mean(tf.squaredDifference(x, mean), ALL_BUT_CHANNELS) };
}

/**
 * Batch norm and ReLU. `ofBatch` says that the statistics are those of `x`, so that the gradient passes through
 * them. It is in closed form because the library's gradients of a mean and of ReLU upload a tensor of ones as
 * large as `x`.
 */
export function normRelu(
  x: Field,
  scale: tf.Tensor,
  shift: tf.Tensor,
  { mean, variance }: Statistics,
  ofBatch: boolean,
): Field {
  const count = x.size / scale.size;
  const gradFunc = (dy: Field, [normal, gain, y]: tf.Tensor[]): tf.Tensor[] => {
    const passed = tf.mul(dy, tf.sign(y));
    const dShift = tf.sum(passed, ALL_BUT_CHANNELS);
    const dScale = tf.sum(tf.mul(passed, normal), ALL_BUT_CHANNELS);
    const own = ofBatch ? tf.sub(passed, tf.div(tf.add(dShift, tf.mul(normal, dScale)), count)) : passed;
    return [tf.mul(own, gain), dScale, dShift];
  };
  return tf.customGrad((...inputs) => {
    const inverse = tf.rsqrt(tf.add(variance, NORM_EPSILON));
    const normal = tf.mul(tf.sub(x, mean), inverse);
    const value = tf.relu(tf.add<Field>(tf.mul(normal, scale), shift));
    (inputs.at(-1) as tf.GradSaveFunc)([normal, tf.mul(inverse, scale), value]);
    return { value, gradFunc };
  })(x, scale, shift);
}

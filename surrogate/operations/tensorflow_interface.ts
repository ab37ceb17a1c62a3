// TensorFlow.js is downloaded only when a GPU engine is used. So operations and losses import nothing but its types,
// and the engine hands them the library.
import type * as tf from "@tensorflow/tfjs";
import type { Field } from "../../runtime/devices/tfjs/layout.ts";
import type { PeriodicConvolution } from "../../runtime/devices/tfjs/periodic_convolution.ts";

export type Tensorflow = typeof tf;

export interface TensorflowSite {
  tf: Tensorflow;
  /** Each is `[case, y, x, channel]`. */
  inputs: Field[];
  /** One of the node's tensors. A kernel is `[ky, kx, in, out]`. */
  tensor(part: string): tf.Tensor;
  convolution: PeriodicConvolution;
  /** The node's batch norm, by the batch's statistics or the running ones, and then ReLU. */
  normRelu(x: Field): Field;
}

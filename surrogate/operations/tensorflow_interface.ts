// TensorFlow.js is downloaded only when its engine is used. So operations and losses import nothing but its types,
// and the engine hands them the library.
import type * as tf from "@tensorflow/tfjs";
import type { Field } from "../../runtime/devices/tfjs/layout.ts";
import type { PeriodicConvolution } from "../../runtime/devices/tfjs/periodic_convolution.ts";
import type { Resident } from "../../runtime/devices/tfjs/resident.ts";

export type Tensorflow = typeof tf;

export interface TensorflowSite {
  tf: Tensorflow;
  /** Each is `[case, y, x, channel]`. */
  inputs: Field[];
  /** One of the node's tensors. A kernel is `[ky, kx, in, out]`. */
  tensor(part: string): tf.Tensor;
  /** Keeps tables on the device from one step to the next. */
  constants: Resident;
  convolution: PeriodicConvolution;
  /** Multiplies one channel's Fourier modes by a symbol, which is kept on the device under `name`. */
  multiplyModes(name: string, symbol: Float32Array, x: Field): Field;
  /** The node's batch norm, by the batch's statistics or the running ones, and then ReLU. */
  normRelu(x: Field): Field;
}

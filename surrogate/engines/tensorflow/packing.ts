import * as tf from "@tensorflow/tfjs";
import { splitValues } from "../../../runtime/devices/tfjs/layout.ts";
import { product, sum } from "../../../runtime/support/arrays.ts";
import type { TensorSpec, Weights } from "../../networks/network.ts";
import { deviceShape, type DeviceWeights, toDeviceOrder, toFileOrder } from "./device_network.ts";

/** Many tensors in one vector, so that one kernel updates them all and one read-back fetches them. */
export class Packing {
  readonly sizes: number[];
  readonly length: number;

  constructor(readonly specs: TensorSpec[]) {
    this.sizes = specs.map(({ shape }) => product(shape));
    this.length = sum(this.sizes);
  }

  upload(weights: Weights): tf.Tensor1D {
    return tf.tensor1d(this.specs.flatMap((spec) => [...toDeviceOrder(spec, weights[spec.name])]));
  }

  unpack(vector: tf.Tensor): DeviceWeights {
    const parts = tf.split(vector, this.sizes);
    return Object.fromEntries(
      this.specs.map((
        spec,
        i,
      ) => [spec.name, spec.shape.length > 1 ? tf.reshape(parts[i], deviceShape(spec)) : parts[i]]),
    );
  }

  toWeights(values: Float32Array): Weights {
    const parts = splitValues(values, this.sizes);
    return Object.fromEntries(this.specs.map((spec, i) => [spec.name, toFileOrder(spec, parts[i])]));
  }
}

import * as tf from "@tensorflow/tfjs";
import { planeOf, reverseAxes, splitValues } from "../../../runtime/devices/tfjs/layout.ts";
import { product, sum } from "../../../runtime/support/arrays.ts";
import type { Weights } from "../../networks/network.ts";
import type { TensorSpec } from "../../operations/operation.ts";
import { kernelAxes } from "../../training/optimizer.ts";

/** Tensors by their names in a model file, in the device's layout. */
export type DeviceWeights = Record<string, tf.Tensor>;

function deviceShape({ shape }: TensorSpec): number[] {
  return shape.length > 1 ? [...planeOf(shape.length - 2, shape[2]), shape[1], shape[0]] : shape;
}

function toDeviceOrder(spec: TensorSpec, values: Float32Array): Float32Array {
  const axes = kernelAxes(spec);
  return axes ? reverseAxes(values, axes) : values.slice();
}

function toFileOrder(spec: TensorSpec, values: Float32Array): Float32Array {
  const axes = kernelAxes(spec);
  return axes ? reverseAxes(values, axes.toReversed()) : values;
}

export function uploadTensor(spec: TensorSpec, values: Float32Array): tf.Tensor {
  return tf.tensor(toDeviceOrder(spec, values), deviceShape(spec));
}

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
    if (this.specs.length === 0) return {};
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

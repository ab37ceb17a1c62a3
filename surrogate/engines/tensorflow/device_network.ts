import * as tf from "@tensorflow/tfjs";
import { channelsOf, type Field, planeOf, reverseAxes } from "../../../runtime/devices/tfjs/layout.ts";
import { PeriodicConvolution } from "../../../runtime/devices/tfjs/periodic_convolution.ts";
import type { Resident } from "../../../runtime/devices/tfjs/resident.ts";
import { product } from "../../../runtime/support/arrays.ts";
import type { System } from "../../../systems/system.ts";
import { type Head, type Layer, layersOf, type TensorSpec } from "../../networks/network.ts";

/** Tensors by their names in a model file, in the device's layout. */
export type DeviceWeights = Record<string, tf.Tensor>;

/** Layer i's batch norm and ReLU. */
export type Activation = (x: Field, layer: number) => Field;

/** `[out, in, taps]`, or nothing for a tensor that is not a kernel. */
export function kernelAxes({ shape }: TensorSpec): number[] | undefined {
  return shape.length > 1 ? [shape[0], shape[1], product(shape.slice(2))] : undefined;
}

export function deviceShape({ shape }: TensorSpec): number[] {
  return shape.length > 1 ? [...planeOf(shape.length - 2, shape[2]), shape[1], shape[0]] : shape;
}

export function toDeviceOrder(spec: TensorSpec, values: Float32Array): Float32Array {
  const axes = kernelAxes(spec);
  return axes ? reverseAxes(values, axes) : values.slice();
}

export function toFileOrder(spec: TensorSpec, values: Float32Array): Float32Array {
  const axes = kernelAxes(spec);
  return axes ? reverseAxes(values, axes.toReversed()) : values;
}

/** An upper bound on the numbers that one case has in any of the network's tensors. */
export function largestActivation(system: System): number {
  let points = system.points;
  return Math.max(
    ...layersOf(system).map(({ inputs, outputs, kernel, stride, upsample, append }) => {
      const before = points * (upsample ? 2 : 1);
      points = before / stride;
      const padded = inputs * (before + kernel) ** system.dims;
      return Math.max(padded, (outputs + (append ? inputs : 0)) * points ** system.dims);
    }),
  );
}

/** DenseED's forward pass, for training and for prediction. */
export class DeviceNetwork {
  private readonly convolution: PeriodicConvolution;
  private readonly layers: Layer[];
  private readonly fields: number;

  constructor(constants: Resident, private readonly system: System, private readonly head: Head) {
    this.convolution = new PeriodicConvolution(constants);
    this.layers = layersOf(system);
    this.fields = system.fields.length;
  }

  /** A window of copies of one state. */
  firstWindow(state: Field): Field {
    return tf.tile(state, [1, 1, 1, this.system.network.history]);
  }

  newestState(window: Field): Field {
    return channelsOf(window, window.shape[3] - this.fields);
  }

  /** The next state, and the window that ends with it. */
  step(window: Field, weights: DeviceWeights, activate: Activation): { state: Field; window: Field } {
    const output = this.layers.reduce((x, layer, i) => {
      const kernel = weights[`${i}.kernel`] as tf.Tensor4D;
      const y = this.convolution.apply(layer.norm ? activate(x, i) : x, kernel, layer);
      return layer.append ? tf.concat([x, y], 3) : y;
    }, window);
    const state = this.applyHead(output, window);
    const forgetsAll = window.shape[3] === this.fields;
    return { state, window: forgetsAll ? state : tf.concat([channelsOf(window, this.fields), state], 3) };
  }

  private applyHead(output: Field, window: Field): Field {
    if (this.head.kind === "state") return output;
    const increment = this.head.centred ? tf.sub(output, tf.mean(output, [1, 2], true)) : output;
    return tf.add(this.newestState(window), tf.mul(increment, this.head.scale));
  }
}

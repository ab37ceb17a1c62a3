import * as tf from "@tensorflow/tfjs";
import { multiplyModes } from "../../../runtime/devices/tfjs/fourier_multiplier.ts";
import { channelsOf, type Field } from "../../../runtime/devices/tfjs/layout.ts";
import { PeriodicConvolution } from "../../../runtime/devices/tfjs/periodic_convolution.ts";
import type { Resident } from "../../../runtime/devices/tfjs/resident.ts";
import { layersOf, type Network } from "../../networks/network.ts";
import { type Node, operationOf } from "../../operations/catalogue.ts";
import { type Layer, valuesIn, WINDOW } from "../../operations/operation.ts";
import type { DeviceWeights } from "./packing.ts";

/** The batch norm of the named node, and then ReLU. Training and prediction take their statistics differently. */
export type NormRelu = (x: Field, node: string) => Field;

/** An operation pads its input by at most this many points along an axis. */
const MOST_PADDING = 8;

/** An upper bound on the numbers that one case has in any of the network's tensors. */
export function largestActivation(network: Network): number {
  return Math.max(
    ...layersOf(network).flatMap(({ inputShapes, outputShape, dims }) => [
      // An input may be brought to the output's grid before it is padded.
      ...inputShapes.map(({ channels, points, rows }) =>
        channels * (Math.max(points, outputShape.points) + MOST_PADDING) *
        (dims === 1 ? 1 : Math.max(rows, outputShape.rows) + MOST_PADDING)
      ),
      valuesIn(outputShape),
    ]),
  );
}

/** A network's forward pass, for training and for prediction. */
export class DeviceNetwork {
  private readonly convolution: PeriodicConvolution;
  private readonly layers: Layer<Node>[];

  constructor(private readonly constants: Resident, private readonly network: Network) {
    this.convolution = new PeriodicConvolution(constants);
    this.layers = layersOf(network);
  }

  /** A window of copies of one state. A whole window stays as it is. */
  asWindow(states: Field): Field {
    const { history, fields } = this.network;
    return tf.tile(states, [1, 1, 1, history * fields / states.shape[3]]);
  }

  newestState(window: Field): Field {
    return channelsOf(window, window.shape[3] - this.network.fields);
  }

  /** The next state, and the window that ends with it. */
  step(window: Field, weights: DeviceWeights, normRelu: NormRelu): { state: Field; window: Field } {
    const values = new Map([[WINDOW, window]]);
    for (const layer of this.layers) {
      const output = operationOf(layer).tensorflow(layer, {
        tf,
        inputs: layer.inputs.map((name) => values.get(name)!),
        tensor: (part) => weights[`${layer.name}.${part}`],
        constants: this.constants,
        convolution: this.convolution,
        multiplyModes: (name, symbol, x) => multiplyModes(this.constants, `node ${name}`, symbol, x),
        normRelu: (x) => normRelu(x, layer.name),
      });
      values.set(layer.name, output);
    }
    const state = values.get(this.layers.at(-1)!.name)!;
    const { history, fields } = this.network;
    return { state, window: history === 1 ? state : tf.concat([channelsOf(window, fields), state], 3) };
  }
}

import { shifted } from "../../runtime/kernels/calls.ts";
import { fourierMultiplier, hartleyMatrix } from "../../runtime/kernels/fourier_multiplier.ts";
import { planeOf } from "../../runtime/kernels/tiling.ts";
import { addKernel, zeroKernel } from "../../runtime/kernels/vector_loops.ts";
import { sum } from "../../runtime/support/arrays.ts";
import { whole } from "../../runtime/support/rules.ts";
import { webgpuMultiplyModes } from "./multiplier_webgpu.ts";
import {
  checkGridValues,
  GRID_VALUES,
  gridShapeOf,
  type NodeOf,
  onlyInput,
  type Operation,
  ShapeError,
} from "./operation.ts";

export interface MultiplierNode extends NodeOf<"multiplier"> {
  /** Of the input. */
  channel: number;
  /** The symbol, as `[(y,) x]` in the order of a discrete Fourier transform. It is even in each wavenumber. */
  values: Float32Array;
}

/**
 * One channel with each Fourier mode multiplied by a fixed symbol, as a stream function is made from the vorticity. It
 * reaches across the whole domain, which no convolution does. It is its own adjoint.
 */
export const multiplier: Operation<MultiplierNode> = {
  settings: { channel: whole(0, 65535), values: GRID_VALUES },

  shape({ channel, values }, inputs) {
    const input = onlyInput("multiplier", inputs);
    if (channel >= input.channels) {
      throw new ShapeError(`a multiplier's input has no channel ${channel}. Name one that it has`);
    }
    checkGridValues(values, input);
    return { ...input, channels: 1 };
  },

  flops: (layer) => layer.values.length * (4 * sum(gridShapeOf(layer)) + 1),

  cpu({ channel, values, outputShape }, { program, tiling }) {
    const plane = planeOf(tiling, outputShape.points);
    const vectors = plane.size / tiling.lanes;
    const { calls: multiply, scratchSize } = fourierMultiplier(program, tiling, plane, values);
    return {
      scratch: { plainCases: scratchSize, multiplied: plane.size },
      forward: ({ inputs: [x], output, scratch }) =>
        multiply({ source: shifted(x, channel * plane.size), target: output, scratch: scratch.plainCases }),
      backward: ({ outputGradient, inputGradients: [targets], scratch }) =>
        targets.filter(({ firstChannel, channels }) =>
          channel >= firstChannel && channel < firstChannel + channels
        )
          .flatMap(({ firstChannel, channels, address, adds }) => {
            const own = shifted(address, (channel - firstChannel) * plane.size);
            return [
              ...adds ? [] : [zeroKernel(program)({ target: address, vectors: channels * vectors })],
              ...multiply({
                source: outputGradient,
                target: scratch.multiplied,
                scratch: scratch.plainCases,
              }),
              addKernel(program)({ first: own, second: scratch.multiplied, target: own, vectors }),
            ];
          }),
    };
  },

  webgpu(layer, site) {
    const { name, channel, values } = layer;
    const { inputs: [x], output } = site;
    const map = { name: `node ${name}`, symbol: () => values, sides: gridShapeOf(layer) };
    const own = [channel * values.length, values.length] as const;
    return {
      forward: webgpuMultiplyModes(site, { ...map, source: x.slice(...own), target: output, adds: false }),
      backward: ({ outputGradient, inputGradients: [ofX] }) =>
        webgpuMultiplyModes(site, { ...map, source: outputGradient, target: ofX!.slice(...own), adds: true }),
    };
  },

  tensorflow: ({ name, channel, values }, { tf, inputs: [x], multiplyModes }) =>
    multiplyModes(name, values, tf.slice(x, [0, 0, 0, channel], [-1, -1, -1, 1])),

  onnx(layer, { graph, inputs: [x] }) {
    const sides = gridShapeOf(layer);
    const [alongX, alongY] = sides.toReversed().map((n) => graph.constant(hartleyMatrix(n), [n, n]));
    const transform = (value: string): string => {
      const inX = graph.node("MatMul", [value, alongX]);
      return alongY ? graph.node("MatMul", [alongY, inX]) : inX;
    };
    const modes = transform(graph.slice(x, 1, layer.channel, layer.channel + 1));
    return transform(graph.node("Mul", [modes, graph.constant(layer.values, sides)]));
  },
};

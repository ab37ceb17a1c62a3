import type { Field } from "../../runtime/devices/tfjs/layout.ts";
import { type Argument, type Call, shifted } from "../../runtime/kernels/calls.ts";
import { planeOf } from "../../runtime/kernels/tiling.ts";
import { addKernel, copyKernel } from "../../runtime/kernels/vector_loops.ts";
import { isSameGrid, type NodeOf, type Operation, ShapeError, valuesIn } from "./operation.ts";

export type AddNode = NodeOf<"add">;

/** y = x₁ + x₂ + …, and so each input's gradient is the output's. With one input, it is a copy. */
export const add: Operation<AddNode> = {
  settings: {},

  shape(_, [first, ...rest]) {
    if (rest.every((term) => term.channels === first.channels && isSameGrid(term, first))) {
      return first;
    }
    throw new ShapeError("the terms of a sum differ in shape. Give them the same channels and points");
  },

  flops: ({ inputs, outputShape }) => (inputs.length - 1) * valuesIn(outputShape),

  cpu({ outputShape }, { program, tiling }) {
    const channelSize = planeOf(tiling, outputShape.points).size;
    const vectorsIn = (channels: number): number => channels * channelSize / tiling.lanes;
    const sum = (first: Argument, second: Argument, target: Argument, channels: number): Call =>
      addKernel(program)({ first, second, target, vectors: vectorsIn(channels) });
    const copy = (source: Argument, target: Argument, channels: number): Call =>
      copyKernel(program)({ source, target, vectors: vectorsIn(channels) });
    return {
      forward: ({ inputs: [first, ...rest], output }) =>
        rest.length === 0
          ? [copy(first, output, outputShape.channels)]
          : rest.map((term, i) => sum(i === 0 ? first : output, term, output, outputShape.channels)),
      backward: ({ outputGradient, inputGradients }) =>
        inputGradients.flat().map(({ firstChannel, channels, address, adds }) => {
          const gradient = shifted(outputGradient, firstChannel * channelSize);
          return adds ? sum(address, gradient, address, channels) : copy(gradient, address, channels);
        }),
    };
  },

  tensorflow: (_, { tf, inputs }) => inputs.reduce((total, x) => tf.add<Field>(total, x)),

  onnx: (_, { graph, inputs }) => graph.node("Sum", inputs),
};

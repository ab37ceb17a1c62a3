import type { Field } from "../../runtime/devices/tfjs/layout.ts";
import { forEachOf } from "../../runtime/devices/webgpu/tasks/task.ts";
import { type Argument, type Call, shifted } from "../../runtime/kernels/calls.ts";
import { planeOf } from "../../runtime/kernels/tiling.ts";
import { addKernel, copyKernel } from "../../runtime/kernels/vector_loops.ts";
import type { CpuSite, GradientTarget } from "./cpu_interface.ts";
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

  cpu({ outputShape: { channels, points } }, site) {
    const { program, tiling } = site;
    const vectors = channels * planeOf(tiling, points).size / tiling.lanes;
    return {
      forward: ({ inputs: [first, ...rest], output }) =>
        rest.length === 0
          ? [copyKernel(program)({ source: first, target: output, vectors })]
          : rest.map((second, i) =>
            addKernel(program)({ first: i === 0 ? first : output, second, target: output, vectors })
          ),
      backward: ({ outputGradient, inputGradients }) =>
        passGradientToTerms(site, points, outputGradient, inputGradients.flat()),
    };
  },

  webgpu(_, { cases, inputs, output }) {
    const each = { n: cases, j: output.length };
    const sum = inputs.map((x) => x.at("n", "j")).join(" + ");
    return {
      forward: [[forEachOf(each, `${output.at("n", "j")} = ${sum};`)]],
      backward: ({ outputGradient: g, inputGradients }) =>
        inputGradients.flatMap((ofX) =>
          ofX ? [[forEachOf(each, `${ofX.at("n", "j")} += ${g.at("n", "j")};`)]] : []
        ),
    };
  },

  tensorflow: (_, { tf, inputs }) => inputs.reduce((total, x) => tf.add<Field>(total, x)),

  onnx: (_, { graph, inputs }) => graph.node("Sum", inputs),
};

/** Hands a sum's gradient, on a grid of `points`, to its terms. */
export function passGradientToTerms(
  { program, tiling }: CpuSite,
  points: number,
  gradient: Argument,
  terms: GradientTarget[],
): Call[] {
  const channelSize = planeOf(tiling, points).size;
  return terms.map(({ firstChannel, channels, address: target, adds }) => {
    const source = shifted(gradient, firstChannel * channelSize);
    const vectors = channels * channelSize / tiling.lanes;
    return adds
      ? addKernel(program)({ first: target, second: source, target, vectors })
      : copyKernel(program)({ source, target, vectors });
  });
}

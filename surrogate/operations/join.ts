import { forEachOf } from "../../runtime/devices/webgpu/tasks/task.ts";
import { sum } from "../../runtime/support/arrays.ts";
import { isSameGrid, type NodeOf, type Operation, ShapeError } from "./operation.ts";

export type JoinNode = NodeOf<"join">;

/** The inputs' channels, one after the other. Each input's gradient is its own part of the output's. */
export const join: Operation<JoinNode> = {
  settings: {},

  shape(_, inputs) {
    const [first] = inputs;
    if (inputs.every((input) => isSameGrid(input, first))) {
      return { ...first, channels: sum(inputs.map((input) => input.channels)) };
    }
    throw new ShapeError("the parts of a join lie on different grids. Give them the same points");
  },

  flops: () => 0,

  // The engine's memory plan lays the inputs side by side, and their gradients too, so nothing is left to do.
  cpu: () => ({ forward: () => [], backward: () => [] }),

  // Most joins need no code there either. This copy is for the network's output, and for a join that repeats a value.
  webgpu(_, { cases, inputs, output }) {
    const parts = inputs.map(({ length }, i) => ({
      first: sum(inputs.slice(0, i).map((x) => x.length)),
      length,
    }));
    const copies = parts.map(({ first, length }, i) =>
      forEachOf({ n: cases, j: length }, `${output.at("n", `${first}u + j`)} = ${inputs[i].at("n", "j")};`)
    );
    return {
      forward: [copies],
      backward: ({ outputGradient: g, inputGradients }) =>
        parts.flatMap(({ first, length }, i) => {
          const ofX = inputGradients[i];
          return ofX
            ? [[forEachOf({ n: cases, j: length }, `${ofX.at("n", "j")} += ${g.at("n", `${first}u + j`)};`)]]
            : [];
        }),
    };
  },

  tensorflow: (_, { tf, inputs }) => tf.concat(inputs, 3),

  onnx: (_, { graph, inputs }) => graph.node("Concat", inputs, { axis: 1 }),
};

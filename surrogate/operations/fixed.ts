import type { Field } from "../../runtime/devices/tfjs/layout.ts";
import { forEachOf } from "../../runtime/devices/webgpu/tasks/task.ts";
import { inLanes, planeOf } from "../../runtime/kernels/tiling.ts";
import { copyKernel, zeroKernel } from "../../runtime/kernels/vector_loops.ts";
import {
  checkGridValues,
  GRID_VALUES,
  gridShapeOf,
  type NodeOf,
  onlyInput,
  type Operation,
} from "./operation.ts";

export interface FixedNode extends NodeOf<"fixed"> {
  /** `[(y,) x]`. */
  values: Float32Array;
}

/**
 * One channel that is the same in every case and every step, such as a forcing. Convolutions treat all places alike, so
 * without it a network could not tell where it is. It reads its input only for the grid and the number of cases.
 */
export const fixed: Operation<FixedNode> = {
  settings: { values: GRID_VALUES },

  shape({ values }, inputs) {
    const input = onlyInput("fixed field", inputs);
    checkGridValues(values, input);
    return { ...input, channels: 1 };
  },

  flops: () => 0,

  cpu({ values, outputShape }, { program, tiling }) {
    const plane = planeOf(tiling, outputShape.points);
    const source = program.table(inLanes(tiling, plane, values));
    return {
      forward: (
        { output },
      ) => [copyKernel(program)({ source, target: output, vectors: plane.size / tiling.lanes })],
      // It adds nothing to its input's gradient, but the first to reach a gradient must leave it written.
      backward: ({ inputGradients: [targets] }) =>
        targets.filter(({ adds }) => !adds).map(({ address, channels }) =>
          zeroKernel(program)({ target: address, vectors: channels * plane.size / tiling.lanes })
        ),
    };
  },

  webgpu({ name, values }, { cases, output, table }) {
    const copy = `${output.at("n", "p")} = ${table(`node ${name}`, () => values).at("p")};`;
    return { forward: [[forEachOf({ n: cases, p: values.length }, copy)]], backward: () => [] };
  },

  tensorflow({ name, values, outputShape: { rows, points } }, { tf, inputs: [window], constants }) {
    const oneCase = constants.remembered(
      `fixed ${name}`,
      () => tf.tensor4d(values.slice(), [1, rows, points, 1]),
    );
    return tf.tile<Field>(oneCase, [window.shape[0], 1, 1, 1]);
  },

  onnx(layer, { graph, inputs: [window] }) {
    const shape = graph.node("Shape", [graph.slice(window, 1, 0, 1)]);
    return graph.node("Expand", [graph.constant(layer.values, gridShapeOf(layer)), shape]);
  },
};

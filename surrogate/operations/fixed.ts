import type { Field } from "../../runtime/devices/tfjs/layout.ts";
import { inLanes, planeOf } from "../../runtime/kernels/tiling.ts";
import { copyKernel } from "../../runtime/kernels/vector_loops.ts";
import {
  checkGridValues,
  GRID_VALUES,
  gridShapeOf,
  type NodeOf,
  type Operation,
  ShapeError,
  WINDOW,
} from "./operation.ts";

export interface FixedNode extends NodeOf<"fixed"> {
  /** `[(y,) x]`. */
  values: Float32Array;
}

/**
 * One channel that is the same in every case and every step, such as a forcing. Convolutions treat all places alike, so
 * without it a network could not tell where it is. It reads the window only for its grid and its number of cases.
 */
export const fixed: Operation<FixedNode> = {
  settings: { values: GRID_VALUES },

  shape({ inputs: names, values }, [window]) {
    if (names.join() !== WINDOW) {
      throw new ShapeError("a fixed field reads something other than the window. Give it that alone");
    }
    checkGridValues(values, window);
    return { ...window, channels: 1 };
  },

  flops: () => 0,

  cpu({ values, outputShape }, { program, tiling }) {
    const plane = planeOf(tiling, outputShape.points);
    const source = program.table(inLanes(tiling, plane, values));
    return {
      forward: (
        { output },
      ) => [copyKernel(program)({ source, target: output, vectors: plane.size / tiling.lanes })],
      backward: () => [],
    };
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

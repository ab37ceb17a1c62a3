import type { Field } from "../../../runtime/devices/tfjs/layout.ts";
import { range } from "../../../runtime/support/arrays.ts";
import { allOptional, Check, whole } from "../../../runtime/support/rules.ts";
import { batchNormTensors, NORM_EPSILON } from "../batch_norm.ts";
import { gridShapeOf, type NodeOf, onlyInput, type Operation, ShapeError, valuesIn } from "../operation.ts";
import { rolloutKernels } from "./rollout_kernels.ts";
import { trainingKernels } from "./training_kernels.ts";

export interface ConvolutionNode extends NodeOf<"convolution"> {
  /** Of the output. */
  channels: number;
  /** Taps along each axis. */
  kernel: number;
  /** With 2, only the even points of the output are kept. */
  stride?: 1 | 2;
  /** Whether batch norm and ReLU come first. */
  norm?: boolean;
  /** Whether each point is then repeated along each axis, which doubles the grid. */
  upsample?: boolean;
}

/** y[o, p] = Σ kernel[o, i, t] · x[i, stride·p + t − reach], around the periodic domain and without a bias. */
export const convolution: Operation<ConvolutionNode> = {
  settings: {
    channels: whole(1, 4096),
    kernel: new Check("an odd number up to 9", (taps) => [1, 3, 5, 7, 9].includes(taps as number)),
    ...allOptional({ stride: whole(1, 2), norm: "boolean", upsample: "boolean" }),
  },

  shape({ channels, stride = 1, upsample }, inputs, dims) {
    const { points, rows } = onlyInput("convolution", inputs);
    if (channels < 1) throw new ShapeError("a layer is left with no channel. Give the layers before it more");
    if (upsample && stride > 1) {
      throw new ShapeError("a convolution both doubles and halves the grid. Drop one");
    }
    const factor = upsample ? 2 : 1 / stride;
    const output = { channels, points: factor * points, rows: dims === 1 ? 1 : factor * rows };
    if (output.points % 1 || output.rows % 1) throw new ShapeError("it halves the grid. Use an even number");
    return output;
  },

  tensors({ channels, kernel, norm, dims, inputShapes: [input] }) {
    const shape = [channels, input.channels, ...range(dims).map(() => kernel)];
    // This is PyTorch's default.
    const bound = (input.channels * kernel ** dims) ** -0.5;
    return [
      { name: "kernel", shape, learnable: true, initial: { bound } },
      ...norm ? batchNormTensors(input.channels) : [],
    ];
  },

  flops: ({ kernel, dims, inputShapes: [input], outputShape }) =>
    2 * input.channels * kernel ** dims * valuesIn(outputShape),

  hasBatchNorm: ({ norm }) => Boolean(norm),

  cpu: trainingKernels,
  cpuRollout: rolloutKernels,

  tensorflow: (layer, { inputs: [x], tensor, convolution, normRelu }) =>
    convolution.apply(layer.norm ? normRelu(x) : x, tensor("kernel") as Field, layer),

  onnx(layer, { graph, inputs, tensor }) {
    const { kernel, stride = 1, norm, upsample, dims } = layer;
    const gridAxes = range(dims).map((axis) => axis + 2);
    const alongGrid = (value: number): number[] => gridAxes.map(() => value);
    let [x] = inputs;
    if (norm) {
      const statistics = ["scale", "shift", "mean", "var"].map(tensor);
      x = graph.node("Relu", [
        graph.node("BatchNormalization", [x, ...statistics], { epsilon: { float: NORM_EPSILON } }),
      ]);
    }
    if (upsample) {
      const nearest = {
        mode: "nearest",
        nearest_mode: "floor",
        coordinate_transformation_mode: "asymmetric",
      };
      x = graph.node("Resize", [x, "", graph.constant(Float32Array.of(1, 1, ...alongGrid(2)))], nearest);
    }
    // Pad can wrap only from operator set 19 on. Slices run everywhere.
    const reach = (kernel - 1) / 2;
    for (const axis of reach > 0 ? gridAxes : []) {
      const points = gridShapeOf(layer)[axis - 2] * stride;
      x = graph.node("Concat", [
        graph.slice(x, axis, points - reach, points),
        x,
        graph.slice(x, axis, 0, reach),
      ], { axis });
    }
    return graph.node("Conv", [x, tensor("kernel")], {
      kernel_shape: alongGrid(kernel),
      strides: alongGrid(stride),
    });
  },
};

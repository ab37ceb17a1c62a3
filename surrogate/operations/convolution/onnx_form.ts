import { range } from "../../../runtime/support/arrays.ts";
import type { OnnxGraph } from "../../interchange/onnx_graph.ts";
import { ACTIVATIONS } from "../activation_functions.ts";
import { NORM_EPSILON } from "../batch_norm.ts";
import { gridShapeOf, type Layer, type OnnxSite } from "../operation.ts";
import type { ConvolutionNode } from "./convolution.ts";

export function onnxConvolution(layer: Layer<ConvolutionNode>, { graph, inputs, tensor }: OnnxSite): string {
  const { kernel, stride = 1, norm, upsample, transposed, bias, activation, dims } = layer;
  const alongGrid = (value: number): number[] => range(dims).map(() => value);
  let [x] = inputs;
  if (norm) {
    const statistics = ["scale", "shift", "mean", "var"].map(tensor);
    x = graph.node("Relu", [
      graph.node("BatchNormalization", [x, ...statistics], { epsilon: { float: NORM_EPSILON } }),
    ]);
  }
  if (upsample) {
    const nearest = { mode: "nearest", nearest_mode: "floor", coordinate_transformation_mode: "asymmetric" };
    x = graph.node("Resize", [x, "", graph.constant(Float32Array.of(1, 1, ...alongGrid(2)))], nearest);
  }

  const reach = (kernel - 1) / 2;
  const biases = bias ? [tensor("bias")] : [];
  if (transposed) {
    const rim = Math.ceil(reach / 2);
    const inputFirst = graph.node("Transpose", [tensor("kernel")], {
      perm: [1, 0, ...range(dims).map((axis) => axis + 2)],
    });
    const padded = wrapped(graph, x, gridShapeOf(layer).map((side) => side / 2), rim);
    x = graph.node("ConvTranspose", [padded, inputFirst, ...biases], {
      kernel_shape: alongGrid(kernel),
      strides: alongGrid(2),
      pads: [...alongGrid(2 * rim + reach), ...alongGrid(2 * rim + reach)],
      output_padding: alongGrid(1),
    });
  } else {
    const padded = wrapped(graph, x, gridShapeOf(layer).map((side) => side * stride), reach);
    x = graph.node("Conv", [padded, tensor("kernel"), ...biases], {
      kernel_shape: alongGrid(kernel),
      strides: alongGrid(stride),
    });
  }
  if (inputs.length > 1) x = graph.node("Add", [x, inputs[1]]);
  return activation ? ACTIVATIONS[activation].onnx(graph, x) : x;
}

/** With a periodic rim around the grid. Pad can wrap only from operator set 19 on, and slices run everywhere. */
function wrapped(graph: OnnxGraph, x: string, sides: number[], rim: number): string {
  if (rim === 0) return x;
  return sides.reduce((value, side, i) => {
    const axis = i + 2;
    // On a grid that is narrower than the rim, the rim holds whole copies of it.
    const copies = range(1 + 2 * Math.floor(rim / side)).map(() => value);
    const rest = rim % side;
    const parts = rest === 0
      ? copies
      : [graph.slice(value, axis, side - rest, side), ...copies, graph.slice(value, axis, 0, rest)];
    return graph.node("Concat", parts, { axis });
  }, x);
}

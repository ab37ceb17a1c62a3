// A list is a value without a grid, such as a field's Fourier modes. Its shape has one point and a channel for each
// number. In ONNX it is `[case, number]`.
import type * as tf from "@tensorflow/tfjs";
import type { Field } from "../../runtime/devices/tfjs/layout.ts";
import { at, type Index, type IndexLike } from "../../runtime/kernels/affine_index.ts";
import { planeOf, type Tiling } from "../../runtime/kernels/tiling.ts";
import type { OnnxGraph } from "../interchange/onnx_graph.ts";
import { type NodeOf, onlyInput, type Shape, ShapeError, WINDOW } from "./operation.ts";
import type { Tensorflow } from "./tensorflow_interface.ts";

export function listShape(length: number): Shape {
  return { channels: length, points: 1, rows: 1 };
}

export function isList({ points, rows }: Shape): boolean {
  return points === 1 && rows === 1;
}

export function checkLists({ op, inputs: names }: NodeOf<string>, inputs: Shape[]): void {
  if (inputs.every(isList) && !names.includes(WINDOW)) return;
  throw new ShapeError(`a ${op} node reads a grid. Give it a list, such as that of a toModes node`);
}

/** The length of an operation's only input. */
export function onlyList(node: NodeOf<string>, inputs: Shape[]): number {
  checkLists(node, inputs);
  return onlyInput(node.op, inputs).channels;
}

/** The address of one of a list's numbers, on the CPU. */
export function itemOf(tiling: Tiling, list: IndexLike, index: IndexLike): Index {
  return at(list, [index, planeOf(tiling, 1).size]);
}

/** Any tensor whose first axis is the cases, as a list in TensorFlow.js. */
export function tensorflowList({ reshape }: Tensorflow, values: tf.Tensor, { channels }: Shape): Field {
  return reshape(values, [-1, 1, 1, channels]);
}

/** One size may be −1, which stands for what is left. */
export function onnxReshape(graph: OnnxGraph, value: string, shape: number[]): string {
  return graph.node("Reshape", [value, graph.constant(BigInt64Array.from(shape, BigInt))]);
}

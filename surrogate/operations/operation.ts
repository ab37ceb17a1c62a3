// What an operation must provide. Each one states it all in one place: its shape rule, its tensors, its cost,
// and how it runs forward and backward on each kind of engine. Engines walk a graph, and know no operation by name.
import type { Field } from "../../runtime/devices/tfjs/layout.ts";
import { Check, type Keys } from "../../runtime/support/rules.ts";
import type { OnnxGraph } from "../interchange/onnx_graph.ts";
import type { CpuKernels, CpuSite, RolloutKernels, RolloutSite } from "./cpu_interface.ts";
import type { TensorflowSite } from "./tensorflow_interface.ts";
import type { WebgpuKernels, WebgpuSite } from "./webgpu_interface.ts";

/** The name by which a node reads the network's input. */
export const WINDOW = "window";

/** One case's values at a node: channels on a periodic grid. */
export interface Shape {
  channels: number;
  /** Along x, and along y. A 1D grid has one row. */
  points: number;
  rows: number;
}

export function valuesIn({ channels, points, rows }: Shape): number {
  return channels * rows * points;
}

export function isSameGrid(first: Shape, second: Shape): boolean {
  return first.points === second.points && first.rows === second.rows;
}

/** Inputs that an operation cannot take. The message is `<cause>. <Remedy>`. */
export class ShapeError extends Error {}

/** One use of an operation in a network. Each operation adds its own settings. */
export interface NodeOf<Op extends string> {
  op: Op;
  name: string;
  /** Names of earlier nodes, or `WINDOW`. */
  inputs: string[];
}

/** A node together with its shapes. */
export type Layer<N> = N & { dims: number; inputShapes: Shape[]; outputShape: Shape };

export interface TensorSpec {
  name: string;
  /** A tensor with several axes is a kernel, `[out, in, …taps]`. */
  shape: number[];
  /** Running statistics are not. */
  learnable: boolean;
  /** Every entry starts at this number, or is drawn evenly from within ±`bound`. */
  initial: number | { bound: number };
}

export interface OnnxSite {
  graph: OnnxGraph;
  /** Names in the ONNX graph. */
  inputs: string[];
  tensor(part: string): string;
}

export interface Operation<N> {
  /** What a stored node may hold, apart from `op`, `name` and `inputs`. */
  settings: Keys;
  /** The output's shape. It throws a `ShapeError` for inputs that do not fit. */
  shape(node: N, inputs: Shape[], dims: number): Shape;
  /** Each is named by its part, such as `kernel`. */
  tensors?(layer: Layer<N>): TensorSpec[];
  /** Multiplies and adds for one case. */
  flops(layer: Layer<N>): number;
  /** Whether it starts with a batch norm of its first input. Statistics span the batch, so the engine gathers them. */
  hasBatchNorm?(node: N): boolean;
  /** Its output is a list, which its CPU kernels keep whole in each tile of a case. Any other list rules tiles out. */
  sharesListAmongTiles?: true;

  /** Forward and backward, as vector kernels. */
  cpu(layer: Layer<N>, site: CpuSite): CpuKernels;
  /** A faster forward pass for weights that no longer change. Without it, rollouts use `cpu`. */
  cpuRollout?(layer: Layer<N>, site: RolloutSite): RolloutKernels;
  /** Forward and backward, as WGSL. */
  webgpu(layer: Layer<N>, site: WebgpuSite): WebgpuKernels;
  /** Forward on the `tensorflow` engine. TensorFlow.js derives the backward pass. */
  tensorflow(layer: Layer<N>, site: TensorflowSite): Field;
  /** Adds the forward pass to an ONNX graph, and gives the name of its result. */
  onnx(layer: Layer<N>, site: OnnxSite): string;
}

/** The shape of an operation's only input. */
export function onlyInput(op: string, inputs: Shape[]): Shape {
  if (inputs.length === 1) return inputs[0];
  throw new ShapeError(`a ${op} has ${inputs.length} inputs. Give it one`);
}

/** `[(y,) x]` of a layer's output. */
export function gridShapeOf({ dims, outputShape: { rows, points } }: Layer<unknown>): number[] {
  return dims === 1 ? [points] : [rows, points];
}

/** The rule for a node's `values`: one fixed number for each grid point. A model file keeps them as a tensor. */
export const GRID_VALUES = new Check(
  "a tensor of the grid's shape",
  (values) => values instanceof Float32Array,
);

export function checkGridValues(values: Float32Array, { rows, points }: Shape): void {
  if (values.length === rows * points) return;
  throw new ShapeError(
    `a node has ${values.length} values for ${rows * points} grid points. Give it one for each`,
  );
}

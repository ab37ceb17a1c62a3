// A network is plain data: a graph of operations that takes a window of past states to the next state.
import { product, sum } from "../../runtime/support/arrays.ts";
import type { Random } from "../../runtime/support/random.ts";
import { gridSize, rowsOf } from "../../systems/grid.ts";
import { type Node, operationOf } from "../operations/catalogue.ts";
import { type Layer, type Shape, type TensorSpec, WINDOW } from "../operations/operation.ts";

export interface Network {
  /** The kind of network, such as `denseed`. Engines never look at it. */
  name: string;
  dims: 1 | 2;
  /** Grid points along each axis. Only a rectangle states those along y. */
  points: number;
  pointsY?: number;
  /** Channels in one state. */
  fields: number;
  /** States in the input window, oldest first. */
  history: number;
  /** Each reads the window or nodes before it. The last one gives the output. */
  nodes: Node[];
  /** Its output is the next state under any recipe, since adding the old state would undo its frame of reference. */
  givesState?: boolean;
}

/** Tensors by their names in a model file: `<node>.<part>`, and `log_beta`. */
export type Weights = Record<string, Float32Array>;

/** ln β, where 1/β is the variance of the noise. It belongs to the likelihood, and to no node. */
export const LOG_BETA: TensorSpec = { name: "log_beta", shape: [1], learnable: true, initial: 0 };

/** How many numbers one state holds. */
export function stateSizeOf(network: Network): number {
  return network.fields * gridSize(network);
}

export function windowShapeOf(network: Network): Shape {
  return { channels: network.history * network.fields, points: network.points, rows: rowsOf(network) };
}

/** The nodes with their shapes. It throws a `ShapeError` where an operation cannot take its inputs. */
export function layersOf(network: Network): Layer<Node>[] {
  const shapes = new Map([[WINDOW, windowShapeOf(network)]]);
  return network.nodes.map((node) => {
    const inputShapes = node.inputs.map((name) => shapes.get(name)!);
    const outputShape = operationOf(node).shape(node, inputShapes, network.dims);
    shapes.set(node.name, outputShape);
    return { ...node, dims: network.dims, inputShapes, outputShape };
  });
}

/** A layer's tensors, under their full names. */
export function tensorsOfLayer(layer: Layer<Node>): TensorSpec[] {
  const tensors = operationOf(layer).tensors?.(layer) ?? [];
  return tensors.map((tensor) => ({ ...tensor, name: `${layer.name}.${tensor.name}` }));
}

/** Every tensor of a model, with `log_beta` last. */
export function tensorsOf(network: Network): TensorSpec[] {
  return [...layersOf(network).flatMap(tensorsOfLayer), LOG_BETA];
}

export function parameterCount(network: Network): number {
  return sum(tensorsOf(network).filter((tensor) => tensor.learnable).map((tensor) => product(tensor.shape)));
}

/** Multiplies and adds in one step of one case, counted as written, with no shortcut. */
export function forwardFlops(network: Network): number {
  return sum(layersOf(network).map((layer) => operationOf(layer).flops(layer)));
}

export function initialWeights(network: Network, random: Random): Weights {
  return Object.fromEntries(
    tensorsOf(network).map(({ name, shape, initial }) => {
      const draw = (): number =>
        typeof initial === "number" ? initial : random.uniform(-initial.bound, initial.bound);
      return [name, Float32Array.from({ length: product(shape) }, draw)];
    }),
  );
}

/** Initial weights whose last kernel and its bias are a tenth of their usual size, so that the first outputs are small. */
export function dampedInitialWeights(network: Network, random: Random): Weights {
  const weights = initialWeights(network, random);
  const last = tensorsOf(network).findLast(({ shape }) => shape.length > 1)!.name;
  for (const name of [last, last.replace(/\w+$/, "bias")]) {
    if (name in weights) weights[name] = weights[name].map((weight) => weight / 10);
  }
  return weights;
}

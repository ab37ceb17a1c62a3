// The two operations between a grid and its lowest modes. One after the other, they resample a field on another grid.
import type * as tf from "@tensorflow/tfjs";
import type { Field } from "../../../runtime/devices/tfjs/layout.ts";
import { shifted } from "../../../runtime/kernels/calls.ts";
import { planeOf } from "../../../runtime/kernels/tiling.ts";
import { Optional, whole } from "../../../runtime/support/rules.ts";
import type { CpuSite } from "../cpu_interface.ts";
import { listShape, onlyList, onnxReshape, tensorflowList } from "../list.ts";
import {
  gridShapeOf,
  type Layer,
  type NodeOf,
  onlyInput,
  type Operation,
  type Shape,
  ShapeError,
} from "../operation.ts";
import type { TensorflowSite } from "../tensorflow_interface.ts";
import {
  channelsIn,
  checkResolved,
  modeCount,
  type Modes,
  MODES_SETTINGS,
  type TransformMatrices,
  transformMatrices,
} from "./modes.ts";
import { type Direction, type Transform, transform } from "./transform_kernels.ts";
import { webgpuTransform } from "./transforms_webgpu.ts";

export interface ToModesNode extends NodeOf<"toModes">, Modes {
  /** The mean is over one point in this many along each axis. That is exact for a field without higher modes. */
  stride?: number;
}

export interface FromModesNode extends NodeOf<"fromModes">, Modes {
  /** Of the output. */
  points: number;
  rows: number;
}

/** c = mean(u · exp(−iθ)), for each channel. */
export const toModes: Operation<ToModesNode> = {
  settings: { ...MODES_SETTINGS, stride: new Optional(whole(1, 32768)) },
  sharesListAmongTiles: true,

  shape(node, inputs, dims) {
    const grid = onlyInput(node.op, inputs);
    const { stride = 1 } = node;
    if (stride > 1 && !isWholeStride(grid, dims, stride)) {
      throw new ShapeError(`a stride of ${stride} leaves no even number of points. Give one that does`);
    }
    checkResolved(node, grid);
    return listShape(grid.channels * 2 * modeCount(node));
  },

  flops,

  cpu(layer, site) {
    const [forward, backward] = cpuTransforms(layer, site, ["to list", "to grid"]);
    const { channels } = gridOf(layer);
    const channelSize = 2 * modeCount(layer) * planeOf(site.tiling, 1).size;
    return {
      scratch: { transform: forward.scratchSize },
      forward: ({ inputs: [grid], output: list, scratch }) => [
        forward.call({ grid, list, scratch: scratch.transform, channels, adds: false }),
      ],
      backward: ({ outputGradient, inputGradients: [targets], scratch }) =>
        targets.map(({ firstChannel, channels, address: grid, adds }) => {
          const list = shifted(outputGradient, firstChannel * channelSize);
          return backward.call({ grid, list, scratch: scratch.transform, channels, adds });
        }),
    };
  },

  webgpu: webgpuTransform,

  tensorflow(layer, site) {
    const { tf, inputs: [x] } = site;
    const { points, rows } = gridOf(layer);
    const { alongX, alongY } = onDevice(layer, site);
    const lines = tf.reshape(tf.transpose(x, [0, 3, 1, 2]), [-1, points]);
    const halfway = tf.matMul(lines, alongX, false, true);
    if (layer.dims === 1) return tensorflowList(tf, halfway, layer.outputShape);
    const columns = tf.reshape(swapLastAxes(site, halfway, 2 * rows, layer.modes), [-1, 2 * rows]);
    const modes = swapLastAxes(site, tf.matMul(columns, alongY, false, true), layer.modes, 2 * layer.modesY);
    return tensorflowList(tf, modes, layer.outputShape);
  },

  onnx(layer, { graph, inputs: [x] }) {
    const { modes, modesY, dims, outputShape } = layer;
    const { points, rows } = gridOf(layer);
    const { alongX, alongY } = matricesOf(layer);
    let y = graph.node("MatMul", [x, graph.node("Transpose", [graph.constant(alongX, [2 * modes, points])])]);
    if (dims === 2) {
      const columns = onnxReshape(graph, y, [-1, 2 * rows, modes]);
      y = graph.node("MatMul", [graph.constant(alongY, [2 * modesY, 2 * rows]), columns]);
    }
    return onnxReshape(graph, y, [-1, outputShape.channels]);
  },
};

/** u = Re Σ w · c · exp(iθ), for each channel. */
export const fromModes: Operation<FromModesNode> = {
  settings: { ...MODES_SETTINGS, points: whole(2, 65536), rows: whole(1, 65536) },

  shape(node, inputs) {
    checkResolved(node, node);
    return { channels: channelsIn(onlyList(node, inputs), node), points: node.points, rows: node.rows };
  },

  flops,

  cpu(layer, site) {
    const [forward, backward] = cpuTransforms(layer, site, ["to grid", "to list"]);
    const { channels } = gridOf(layer);
    return {
      scratch: { transform: forward.scratchSize },
      forward: ({ inputs: [list], output: grid, scratch }) => [
        forward.call({ grid, list, scratch: scratch.transform, channels, adds: false }),
      ],
      backward: ({ outputGradient: grid, inputGradients: [[{ address: list, adds }]], scratch }) => [
        backward.call({ grid, list, scratch: scratch.transform, channels, adds }),
      ],
    };
  },

  webgpu: webgpuTransform,

  tensorflow(layer, site) {
    const { tf, inputs: [x] } = site;
    const { modes, modesY, outputShape: { channels, points, rows } } = layer;
    const { alongX, alongY } = onDevice(layer, site);
    let halfway: tf.Tensor = x;
    if (layer.dims === 2) {
      const columns = tf.reshape(swapLastAxes(site, x, 2 * modesY, modes), [-1, 2 * modesY]);
      halfway = swapLastAxes(site, tf.matMul(columns, alongY), modes, 2 * rows);
    }
    const lines = tf.matMul(tf.reshape(halfway, [-1, 2 * modes]), alongX);
    return tf.transpose(tf.reshape<tf.Rank.R4>(lines, [-1, channels, rows, points]), [0, 2, 3, 1]) as Field;
  },

  onnx(layer, { graph, inputs: [x] }) {
    const { modes, modesY, points, rows, dims, outputShape } = layer;
    const { alongX, alongY } = matricesOf(layer);
    if (dims === 2) {
      const backAlongY = graph.node("Transpose", [graph.constant(alongY, [2 * modesY, 2 * rows])]);
      x = graph.node("MatMul", [backAlongY, onnxReshape(graph, x, [-1, 2 * modesY, modes])]);
    }
    const lines = onnxReshape(graph, x, [-1, 2 * modes]);
    const y = graph.node("MatMul", [lines, graph.constant(alongX, [2 * modes, points])]);
    return onnxReshape(graph, y, [-1, outputShape.channels, ...gridShapeOf(layer)]);
  },
};

/** The CPU kernels pair each point with the one half a period away, so both must be read, or neither. */
export function isWholeStride({ points, rows }: Shape, dims: number, stride: number): boolean {
  return points % (2 * stride) === 0 && (dims === 1 || rows % stride === 0);
}

type TransformLayer = Layer<ToModesNode | FromModesNode>;

function gridOf({ op, inputShapes, outputShape }: TransformLayer): Shape {
  return op === "toModes" ? inputShapes[0] : outputShape;
}

function matricesOf(layer: TransformLayer): TransformMatrices {
  return transformMatrices(layer.op, layer, gridOf(layer));
}

function flops(layer: TransformLayer): number {
  const { channels, points, rows } = gridOf(layer);
  return 4 * channels * rows * layer.modes * (points + (layer.dims === 1 ? 0 : 2 * layer.modesY));
}

function cpuTransforms(layer: TransformLayer, site: CpuSite, directions: Direction[]): Transform[] {
  const matrices = matricesOf(layer);
  return directions.map((direction) => transform(site, direction, matrices, layer, gridOf(layer).points));
}

function onDevice(
  layer: TransformLayer,
  { tf, constants }: TensorflowSite,
): Record<keyof TransformMatrices, tf.Tensor> {
  const { name, modes, modesY } = layer;
  const { points, rows } = gridOf(layer);
  const matrix = (axis: keyof TransformMatrices, shape: [number, number]): tf.Tensor =>
    constants.remembered(
      `${axis} ${name}`,
      () => tf.tensor2d(matricesOf(layer)[axis], shape),
    );
  return { alongX: matrix("alongX", [2 * modes, points]), alongY: matrix("alongY", [2 * modesY, 2 * rows]) };
}

/** From `[…, first, second]` to `[…, second, first]`. */
function swapLastAxes({ tf }: TensorflowSite, values: tf.Tensor, first: number, second: number): tf.Tensor {
  return tf.transpose(tf.reshape(values, [-1, first, second]), [0, 2, 1]);
}

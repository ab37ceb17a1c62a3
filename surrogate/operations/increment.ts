import type { Field } from "../../runtime/devices/tfjs/layout.ts";
import { at } from "../../runtime/kernels/affine_index.ts";
import { type Kernel, shifted } from "../../runtime/kernels/calls.ts";
import { sumWithin } from "../../runtime/kernels/lane_sums.ts";
import { planeOf } from "../../runtime/kernels/tiling.ts";
import { addKernel } from "../../runtime/kernels/vector_loops.ts";
import { range } from "../../runtime/support/arrays.ts";
import { POSITIVE } from "../../runtime/support/rules.ts";
import type { CpuSite } from "./cpu_interface.ts";
import { webgpuIncrement } from "./increment_webgpu.ts";
import {
  isSameGrid,
  type Layer,
  type NodeOf,
  type Operation,
  ShapeError,
  valuesIn,
  WINDOW,
} from "./operation.ts";

export interface IncrementNode extends NodeOf<"increment"> {
  scale: number;
  centred: boolean;
}

/** y = u⁰ + scale · C x, where u⁰ is the window's newest state, and C takes away each channel's mean if `centred`. */
export const increment: Operation<IncrementNode> = {
  settings: { scale: POSITIVE, centred: "boolean" },

  shape({ inputs: names }, [x, window]) {
    const readsWindow = names.length === 2 && names[0] !== WINDOW && names[1] === WINDOW;
    if (readsWindow && isSameGrid(x, window) && window.channels % x.channels === 0) return x;
    throw new ShapeError(
      "an increment does not fit the window. Give it a state-shaped node, and then the window",
    );
  },

  flops: ({ outputShape, centred }) => (centred ? 4 : 2) * valuesIn(outputShape),

  cpu(layer, site) {
    const { channels, points } = layer.outputShape;
    const channelSize = planeOf(site.tiling, points).size;
    const newestChannel = layer.inputShapes[1].channels - channels;
    return {
      forward: ({ inputs: [x, window], output }) => [
        scaleKernel(layer, site, true)({
          source: x,
          base: shifted(window, newestChannel * channelSize),
          target: output,
        }),
      ],
      backward: ({ outputGradient, inputGradients: [[x], window] }) => [
        ...window.filter(({ firstChannel }) => firstChannel >= newestChannel).map((state) =>
          addKernel(site.program)({
            first: state.address,
            second: shifted(outputGradient, (state.firstChannel - newestChannel) * channelSize),
            target: state.address,
            vectors: state.channels * channelSize / site.tiling.lanes,
          })
        ),
        // C is symmetric, so the same kernel carries the gradient back.
        scaleKernel(layer, site, x.adds)({ source: outputGradient, base: x.address, target: x.address }),
      ],
    };
  },

  webgpu: webgpuIncrement,

  tensorflow({ scale, centred, outputShape }, { tf, inputs: [x, window] }) {
    const newest = tf.slice(window, [0, 0, 0, window.shape[3] - outputShape.channels]);
    const change = centred ? tf.sub(x, tf.mean(x, [1, 2], true)) : x;
    return tf.add<Field>(newest, tf.mul(change, scale));
  },

  onnx({ scale, centred, dims, inputShapes, outputShape }, { graph, inputs: [x, window] }) {
    const { channels } = inputShapes[1];
    const newest = graph.slice(window, 1, channels - outputShape.channels, channels);
    const axes = range(dims).map((axis) => axis + 2);
    const change = centred ? graph.node("Sub", [x, graph.node("ReduceMean", [x], { axes })]) : x;
    return graph.node("Add", [newest, graph.node("Mul", [change, graph.constant(Float32Array.of(scale))])]);
  },
};

const SCALE = { source: "address", base: "address", target: "address" } as const;

/** target = scale · C source, plus `base` if `addsBase`. */
function scaleKernel(
  { scale, centred, outputShape: { channels, points, rows } }: Layer<IncrementNode>,
  { program, tiling }: CpuSite,
  addsBase: boolean,
): Kernel<typeof SCALE> {
  const plane = planeOf(tiling, points);
  const pointsInTile = plane.height * plane.width;
  return program.kernel(SCALE, (k, { source, base, target }) =>
    k.loop(channels, (channel) => {
      const total = k.constant(0);
      if (centred) {
        k.loop(
          pointsInTile,
          (i) => k.accumulate(total, k.load(at(source, [channel, plane.size], [i, k.lanes]))),
        );
      }
      const mean = k.mul(sumWithin(k, total, k.lanes / tiling.cases), k.constant(1 / (rows * points)));
      k.loop(pointsInTile, (i) => {
        const offset = at([channel, plane.size], [i, k.lanes]);
        const change = k.sub(k.load(at(source, offset)), mean);
        k.store(
          at(target, offset),
          k.fma(k.constant(scale), change, addsBase ? k.load(at(base, offset)) : k.constant(0)),
        );
      });
    }));
}

import type * as tf from "@tensorflow/tfjs";
import { at, type Index, type IndexLike } from "../../../runtime/kernels/affine_index.ts";
import type { Builder } from "../../../runtime/kernels/builder.ts";
import type { ComplexVector } from "../../../runtime/kernels/butterfly.ts";
import type { Kernel } from "../../../runtime/kernels/calls.ts";
import { inSquares } from "../../../runtime/kernels/lane_product.ts";
import { sumEach } from "../../../runtime/kernels/lane_sums.ts";
import type { Tiling } from "../../../runtime/kernels/tiling.ts";
import { range } from "../../../runtime/support/arrays.ts";
import { whole } from "../../../runtime/support/rules.ts";
import type { CpuSite } from "../cpu_interface.ts";
import { itemOf, listShape, onlyList, onnxReshape, tensorflowList } from "../list.ts";
import type { Layer, NodeOf, Operation } from "../operation.ts";
import { channelsIn, modeCount, type Modes, MODES_SETTINGS } from "./modes.ts";
import { webgpuSpectralMix } from "./spectral_mix_webgpu.ts";

export interface SpectralMixNode extends NodeOf<"spectralMix">, Modes {
  /** Whose modes the output holds. */
  channels: number;
}

/** y[o, mode] = Σ kernel[o, i, mode] · x[i, mode], in complex numbers. A kernel's taps are laid out as one channel's list. */
export const spectralMix: Operation<SpectralMixNode> = {
  settings: { channels: whole(1, 4096), ...MODES_SETTINGS },
  sharesListAmongTiles: true,

  shape(node, inputs) {
    channelsIn(onlyList(node, inputs), node);
    return listShape(node.channels * 2 * modeCount(node));
  },

  tensors(layer) {
    const { inputs, outputs, count } = sizesOf(layer);
    // This is the first FNO's scale, so that a block starts out as little more than its pointwise part.
    const bound = 1 / (inputs * outputs);
    return [{ name: "kernel", shape: [outputs, inputs, 2 * count], learnable: true, initial: { bound } }];
  },

  flops(layer) {
    const { inputs, outputs, count } = sizesOf(layer);
    return 8 * inputs * outputs * count;
  },

  cpu: (layer, site) => ({
    forward: ({ inputs: [source], output: target, tensor }) => [
      mixKernel(layer, site, { isAdjoint: false, adds: false })({ source, target, kernel: tensor("kernel") }),
    ],
    backward: ({ inputs: [x], outputGradient: g, inputGradients: [[{ address, adds }]], ...places }) => [
      weightGradientKernel(layer, site)({ x, g, kernel: places.tensorGradient("kernel") }),
      mixKernel(layer, site, { isAdjoint: true, adds })({
        source: g,
        target: address,
        kernel: places.tensor("kernel"),
      }),
    ],
  }),

  webgpu: webgpuSpectralMix,

  tensorflow(layer, { tf, inputs: [x], tensor }) {
    const { inputs, outputs, count } = sizesOf(layer);
    // Each part is `[mode, case, in]` or `[mode, in, out]`, so that one batched product serves all the modes.
    const [re, im] = tf.split(tf.transpose(tf.reshape(x, [-1, inputs, 2 * count]), [2, 0, 1]), 2);
    const [a, b] = tf.split(tf.reshape(tensor("kernel"), [2 * count, inputs, outputs]), 2);
    const y: tf.Tensor = tf.concat([
      tf.sub(tf.matMul(re, a), tf.matMul(im, b)),
      tf.add(tf.matMul(re, b), tf.matMul(im, a)),
    ]);
    return tensorflowList(tf, tf.transpose(y, [1, 2, 0]), layer.outputShape);
  },

  onnx(layer, { graph, inputs: [x], tensor }) {
    const { inputs, count } = sizesOf(layer);
    const partsOf = (value: string, perm: number[]): string[] => {
      const modesFirst = graph.node("Transpose", [value], { perm });
      return [0, 1].map((part) => graph.slice(modesFirst, 0, part * count, (part + 1) * count));
    };
    const times = (first: string, second: string): string => graph.node("MatMul", [first, second]);
    const [re, im] = partsOf(onnxReshape(graph, x, [-1, inputs, 2 * count]), [2, 0, 1]);
    const [a, b] = partsOf(tensor("kernel"), [2, 1, 0]);
    const y = graph.node("Concat", [
      graph.node("Sub", [times(re, a), times(im, b)]),
      graph.node("Add", [times(re, b), times(im, a)]),
    ], { axis: 0 });
    return graph.node("Flatten", [graph.node("Transpose", [y], { perm: [1, 2, 0] })]);
  },
};

function sizesOf(layer: Layer<SpectralMixNode>): { inputs: number; outputs: number; count: number } {
  const inputs = channelsIn(layer.inputShapes[0].channels, layer);
  return { inputs, outputs: layer.channels, count: modeCount(layer) };
}

/** The addresses of a mode's real and imaginary part. */
function partsOf(tiling: Tiling, count: number, list: Index, channel: IndexLike, mode: IndexLike): Index[] {
  return [0, 1].map((part) => itemOf(tiling, list, at([channel, 2 * count], part * count, mode)));
}

function loadParts(k: Builder, [re, im]: Index[]): ComplexVector {
  return [k.load(re), k.load(im)];
}

const MIX = { source: "address", target: "address", kernel: "address" } as const;

/** The adjoint, which carries the gradient back, multiplies by the kernel's conjugate transpose. */
function mixKernel(
  layer: Layer<SpectralMixNode>,
  { program, tiling }: CpuSite,
  { isAdjoint, adds }: { isAdjoint: boolean; adds: boolean },
): Kernel<typeof MIX> {
  const { inputs, outputs, count } = sizesOf(layer);
  const [from, to] = isAdjoint ? [outputs, inputs] : [inputs, outputs];
  const [fromStride, toStride] = isAdjoint
    ? [2 * count * inputs, 2 * count]
    : [2 * count, 2 * count * inputs];
  // Beside the sums, the registers hold three parts of the input and a weight.
  const mostSums = Math.min(9, Math.floor((program.format.registers - 4) / 2));
  return program.kernel(
    MIX,
    (k, { source, target, kernel }) =>
      k.blocks(to, mostSums, (first, size) =>
        k.loop(count, (mode) => {
          const places = range(size).map((j) => partsOf(tiling, count, target, at(first, j), mode));
          const sums = places.map((parts) => parts.map((part) => adds ? k.load(part) : k.constant(0)));
          k.loop(from, (channel) => {
            const [re, im] = loadParts(k, partsOf(tiling, count, source, channel, mode));
            // (a ± ib) · x = a · x + b · (±i x)
            const turned = isAdjoint ? [im, k.sub(k.constant(0), re)] : [k.sub(k.constant(0), im), re];
            sums.forEach((totals, j) =>
              [[re, im], turned].forEach((value, part) => {
                const weight = k.splat(
                  at(kernel, [at(first, j), toStride], [channel, fromStride], part * count, mode),
                );
                totals.forEach((total, i) => k.accumulate(total, weight, value[i]));
              })
            );
          });
          places.forEach((parts, j) => parts.forEach((part, i) => k.store(part, sums[j][i])));
        })),
  );
}

const WEIGHT_GRADIENT = { x: "address", g: "address", kernel: "address" } as const;

/** kernel[o, i, mode] += Σ g[o, mode] · conj x[i, mode], over the cases. */
function weightGradientKernel(
  layer: Layer<SpectralMixNode>,
  { program, tiling }: CpuSite,
): Kernel<typeof WEIGHT_GRADIENT> {
  const { inputs, outputs, count } = sizesOf(layer);
  // Every tile of a case holds the same numbers, so each adds its share.
  const share = tiling.cases / tiling.lanes;
  return program.kernel(WEIGHT_GRADIENT, (k, { x, g, kernel }) =>
    k.loop(outputs, (o) => {
      for (const part of [0, 1]) {
        k.loop(inputs, (i) =>
          inSquares(k, count, (mode) => {
            const [gRe, gIm] = loadParts(k, partsOf(tiling, count, g, o, mode));
            const [xRe, xIm] = loadParts(k, partsOf(tiling, count, x, i, mode));
            return part === 0 ? k.fma(gRe, xRe, k.mul(gIm, xIm)) : k.sub(k.mul(gIm, xRe), k.mul(gRe, xIm));
          }, (first, square) => {
            const place = at(kernel, [o, 2 * count * inputs], [i, 2 * count], part * count, first);
            k.store(place, k.fma(k.constant(share), sumEach(k, square), k.load(place)));
          }));
      }
    }));
}

import { at } from "../../runtime/kernels/affine_index.ts";
import type { Kernel } from "../../runtime/kernels/calls.ts";
import { inSquares, laneProduct } from "../../runtime/kernels/lane_product.ts";
import { sumEach } from "../../runtime/kernels/lane_sums.ts";
import { transpose } from "../../runtime/kernels/transfer.ts";
import { memoised } from "../../runtime/support/arrays.ts";
import { POSITIVE, whole } from "../../runtime/support/rules.ts";
import type { CpuSite } from "./cpu_interface.ts";
import { webgpuDense } from "./dense_webgpu.ts";
import { itemOf, listShape, onlyList, tensorflowList } from "./list.ts";
import type { Layer, NodeOf, Operation } from "./operation.ts";

export interface DenseNode extends NodeOf<"dense"> {
  /** The length of the output. */
  channels: number;
  /** A fixed factor, so that weights of the usual size can take or give numbers that are far from 1. */
  gain: number;
}

/** y = gain · (kernel · x + bias), from one list to another. */
export const dense: Operation<DenseNode> = {
  settings: { channels: whole(1, 2 ** 20), gain: POSITIVE },

  shape(node, inputs) {
    onlyList(node, inputs);
    return listShape(node.channels);
  },

  tensors({ channels, gain, inputShapes: [input] }) {
    const bound = input.channels ** -0.5;
    return [
      { name: "kernel", shape: [channels, input.channels, 1], learnable: true, initial: { bound } },
      // A gain above 1 is for small inputs, which the bias must not drown.
      { name: "bias", shape: [channels], learnable: true, initial: { bound: bound / Math.max(1, gain) } },
    ];
  },

  flops: ({ channels, inputShapes: [input] }) => 2 * channels * (input.channels + 1),

  cpu(layer, site) {
    const forward = forwardKernel(layer, site);
    const inputGradient = memoised((adds: boolean) => inputGradientKernel(layer, site, adds));
    return {
      forward: ({ inputs: [x], output: y, tensor }) => [
        forward({ x, y, kernel: tensor("kernel"), bias: tensor("bias") }),
      ],
      backward: ({ inputs: [x], outputGradient: g, inputGradients: [[target]], tensor, tensorGradient }) => [
        weightGradientKernel(layer, site)({
          x,
          g,
          kernel: tensorGradient("kernel"),
          bias: tensorGradient("bias"),
        }),
        inputGradient(target.adds)({ g, kernel: tensor("kernel"), target: target.address }),
      ],
    };
  },

  webgpu: webgpuDense,

  tensorflow({ channels, gain, inputShapes: [input], outputShape }, { tf, inputs: [x], tensor }) {
    const kernel = tf.reshape(tensor("kernel"), [input.channels, channels]);
    const y = tf.add(tf.matMul(tf.reshape(x, [-1, input.channels]), kernel), tensor("bias"));
    return tensorflowList(tf, gain === 1 ? y : tf.mul(y, gain), outputShape);
  },

  onnx: ({ gain }, { graph, inputs: [x], tensor }) =>
    graph.node("Gemm", [x, graph.node("Flatten", [tensor("kernel")]), tensor("bias")], {
      transB: 1,
      alpha: { float: gain },
      beta: { float: gain },
    }),
};

const FORWARD = { x: "address", y: "address", kernel: "address", bias: "address" } as const;

function forwardKernel(
  { channels: outputs, gain, inputShapes: [{ channels: inputs }] }: Layer<DenseNode>,
  { program, tiling }: CpuSite,
): Kernel<typeof FORWARD> {
  return program.kernel(FORWARD, (k, { x, y, kernel, bias }) =>
    laneProduct(k, {
      rows: outputs,
      columns: inputs,
      lines: 1,
      start: (_, o) => k.splat(at(bias, o)),
      entry: (o, i) => k.splat(at(kernel, [o, inputs], i)),
      input: (_, i) => k.load(itemOf(tiling, x, i)),
      output: (_, o, sum) => k.store(itemOf(tiling, y, o), gain === 1 ? sum : k.mul(k.constant(gain), sum)),
    }));
}

const INPUT_GRADIENT = { g: "address", kernel: "address", target: "address" } as const;

/** target = gain · kernelᵀ g, or that is added to it. */
function inputGradientKernel(
  { channels: outputs, gain, inputShapes: [{ channels: inputs }] }: Layer<DenseNode>,
  { program, tiling }: CpuSite,
  adds: boolean,
): Kernel<typeof INPUT_GRADIENT> {
  return program.kernel(INPUT_GRADIENT, (k, { g, kernel, target }) =>
    laneProduct(k, {
      rows: inputs,
      columns: outputs,
      lines: 1,
      entry: (i, o) => k.splat(at(kernel, [o, inputs], i)),
      input: (_, o) => k.load(itemOf(tiling, g, o)),
      output(_, i, sum) {
        const place = itemOf(tiling, target, i);
        k.store(place, k.fma(k.constant(gain), sum, adds ? k.load(place) : k.constant(0)));
      },
    }));
}

const WEIGHT_GRADIENT = { x: "address", g: "address", kernel: "address", bias: "address" } as const;

/**
 * kernel[o, i] += gain · Σ g[o] · x[i] and bias[o] += gain · Σ g[o], summed over the lanes. Each square of x is
 * transposed, so that the lanes run along i. The last square is filled up with zeros, which leave the next row as it is.
 */
function weightGradientKernel(
  { channels: outputs, gain, inputShapes: [{ channels: inputs }] }: Layer<DenseNode>,
  { program, tiling }: CpuSite,
): Kernel<typeof WEIGHT_GRADIENT> {
  return program.kernel(WEIGHT_GRADIENT, (k, { x, g, kernel, bias }) => {
    inSquares(k, inputs, (i) => k.mul(k.constant(gain), k.load(itemOf(tiling, x, i))), (first, square) => {
      const ofCase = transpose(k, square);
      k.loop(outputs, (o) => {
        const place = at(kernel, [o, inputs], first);
        const sum = k.load(place);
        ofCase.forEach((values, lane) => k.accumulate(sum, k.splat(at(itemOf(tiling, g, o), lane)), values));
        k.store(place, sum);
      });
    });
    inSquares(k, outputs, (o) => k.load(itemOf(tiling, g, o)), (first, square) => {
      k.store(at(bias, first), k.fma(k.constant(gain), sumEach(k, square), k.load(at(bias, first))));
    });
  });
}

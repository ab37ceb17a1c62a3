// What may follow a convolution's sum while it is still in a register: a bias, a second input, and ReLU.
import { at, type Index, type IndexLike } from "../../../runtime/kernels/affine_index.ts";
import type { Builder, Vector } from "../../../runtime/kernels/builder.ts";
import type { Kernel } from "../../../runtime/kernels/calls.ts";
import { fillHalo } from "../../../runtime/kernels/halo.ts";
import { addLanesTo } from "../../../runtime/kernels/lane_sums.ts";
import { type Plane, point } from "../../../runtime/kernels/tiling.ts";
import { ACTIVATIONS } from "../activation_functions.ts";
import type { CpuSite } from "../cpu_interface.ts";
import type { Layer } from "../operation.ts";
import type { ConvolutionNode } from "./convolution.ts";

export interface Ending {
  bias: boolean;
  plus: boolean;
  relu: boolean;
}

/** Nothing for a layer whose output is the plain sum. */
export function endingOf({ bias = false, inputs, activation }: Layer<ConvolutionNode>): Ending | undefined {
  const ending = { bias, plus: inputs.length > 1, relu: activation === "relu" };
  return ending.bias || ending.plus || ending.relu ? ending : undefined;
}

/** The arguments of a convolution's kernel. `plus` is laid out like `output`. Without an ending, the last two are unused. */
export const CONVOLVE = {
  input: "address",
  weights: "address",
  output: "address",
  bias: "address",
  plus: "address",
} as const;

export type ConvolveArguments = Record<keyof typeof CONVOLVE, Index>;

/** Ends one sum, and stores it `offset` into the output. */
export function storeEnded(
  k: Builder,
  ending: Ending | undefined,
  { output, bias, plus }: ConvolveArguments,
  channel: IndexLike,
  offset: Index,
  sum: Vector,
): void {
  let value = sum;
  if (ending?.bias) value = k.add(value, k.splat(at(bias, channel)));
  if (ending?.plus) value = k.add(value, k.load(at(plus, offset)));
  k.store(at(output, offset), ending?.relu ? ACTIVATIONS.relu.value(k, value) : value);
}

const UNDO_ENDING = {
  output: "address",
  gradient: "address",
  padded: "address",
  biasGradient: "address",
} as const;

/**
 * Takes the output's gradient back through the ReLU, in one pass that also sums it for the bias. It is left in `padded`
 * with a halo, and for a second input also where it lay. ReLU's output is positive just where its input was.
 */
export function endingGradientKernel(
  { program, tiling }: CpuSite,
  ending: Ending,
  channels: number,
  from: Plane,
  to: Plane,
): Kernel<typeof UNDO_ENDING> {
  return program.kernel(UNDO_ENDING, (k, { output, gradient, padded, biasGradient }) => {
    k.loop(channels, (channel) => {
      const total = k.constant(0);
      k.loop(from.height, (y) =>
        k.blocks(from.width, 4, (first, count) => {
          const gradients = Array.from({ length: count }, (_, i) => {
            const x = at(first, i);
            const offset = point(from, 0, channel, y, x);
            const incoming = k.load(at(gradient, offset));
            const g = ending.relu ? k.gate(k.load(at(output, offset)), incoming) : incoming;
            if (ending.relu && ending.plus) k.store(at(gradient, offset), g);
            k.store(point(to, padded, channel, y, x), g);
            return g;
          });
          if (ending.bias) k.accumulate(total, gradients.reduce(k.add));
        }));
      if (ending.bias) addLanesTo(k, at(biasGradient, channel), total);
    });
    if (to.haloX > 0) fillHalo(k, tiling, to, channels, padded);
  });
}

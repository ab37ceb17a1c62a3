// Upsampling followed by k taps equals one transposed convolution with k + 1 taps, which is half the work along each
// axis. So the kernels run a "lowered" convolution, whose weights are sums of the model's.
import type { Plane } from "../../../runtime/kernels/tiling.ts";
import { range } from "../../../runtime/support/arrays.ts";
import type { Layer } from "../operation.ts";
import type { ConvolutionNode } from "./convolution.ts";
import { type Convolution, type Footprint, haloFor } from "./direct.ts";
import { type Ending, endingOf } from "./ending.ts";

export interface Lowered {
  /** Channels. */
  inputs: number;
  outputs: number;
  footprint: Footprint;
  direction: Convolution["direction"];
  /** Taps over all axes. */
  area: number;
  /** What the forward pass reads around its input. */
  halo: number;
  ending?: Ending;
}

export function lower(layer: Layer<ConvolutionNode>): Lowered {
  const { kernel, stride = 1, upsample, transposed, dims, inputShapes, channels } = layer;
  const taps = upsample ? kernel + 1 : kernel;
  const direction = upsample || transposed ? "spread" : "gather";
  const footprint = { dims, taps, stride: direction === "spread" ? 2 : stride, pad: (kernel - 1) / 2 };
  const halo = haloFor(footprint, direction);
  return {
    inputs: inputShapes[0].channels,
    outputs: channels,
    footprint,
    direction,
    area: taps ** dims,
    halo,
    ending: endingOf(layer),
  };
}

export function forwardConvolution(
  { footprint, direction, inputs, outputs, area, ending }: Lowered,
  from: Plane,
  to: Plane,
): Convolution {
  const strides = { inputStride: area, outputStride: inputs * area };
  return { footprint, direction, inputs, outputs, from, to, ...strides, ending };
}

/** Pairs of indices: a weight of the model's kernel, and a weight of the lowered kernel that it is added to. */
export function weightLinks(layer: Layer<ConvolutionNode>): { model: number[]; lowered: number[] } {
  const { kernel, dims, upsample } = layer;
  const { inputs, outputs, area, footprint: { taps } } = lower(layer);
  const alongX = range(kernel).flatMap((tap) =>
    upsample ? [[tap, kernel - 1 - tap], [tap, kernel - tap]] : [[tap, tap]]
  );
  const alongY = dims === 1 ? [[0, 0]] : alongX;
  const model: number[] = [];
  const lowered: number[] = [];
  for (let pair = 0; pair < inputs * outputs; pair++) {
    for (const [modelY, loweredY] of alongY) {
      for (const [modelX, loweredX] of alongX) {
        model.push(pair * kernel ** dims + modelY * kernel + modelX);
        lowered.push(pair * area + loweredY * taps + loweredX);
      }
    }
  }
  return { model, lowered };
}

export function loweredWeights(layer: Layer<ConvolutionNode>, stored: Float32Array): Float32Array {
  if (!layer.upsample) return stored;
  const { inputs, outputs, area } = lower(layer);
  const weights = new Float32Array(inputs * outputs * area);
  const { model, lowered } = weightLinks(layer);
  model.forEach((from, link) => weights[lowered[link]] += stored[from]);
  return weights;
}

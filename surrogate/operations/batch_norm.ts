// Batch norm is scale · (x − mean) / √(var + ε) + shift, for each channel. It has no node of its own: fused into the
// convolution that follows it, it costs no extra pass through memory.
import type { TensorSpec } from "./operation.ts";

export const NORM_EPSILON = 1e-5;
/** How far each batch moves the running statistics towards its own. */
export const NORM_MOMENTUM = 0.1;

export function batchNormTensors(channels: number): TensorSpec[] {
  const shape = [channels];
  return [
    { name: "scale", shape, learnable: true, initial: 1 },
    { name: "shift", shape, learnable: true, initial: 0 },
    { name: "mean", shape, learnable: false, initial: 0 },
    { name: "var", shape, learnable: false, initial: 1 },
  ];
}

/** For each channel, the pair (a, b) that makes the norm by the running statistics a·x + b. */
export function foldedNorm({ scale, shift, mean, var: variance }: Record<string, Float32Array>): number[] {
  return [...scale].flatMap((_, channel) => {
    const slope = scale[channel] / Math.sqrt(variance[channel] + NORM_EPSILON);
    return [slope, shift[channel] - slope * mean[channel]];
  });
}

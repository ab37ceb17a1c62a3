// The batch norm and ReLU before a convolution, as max(0, a·x + b) with one pair (a, b) for each channel.
import { at } from "../../../runtime/kernels/affine_index.ts";
import type { Kernel } from "../../../runtime/kernels/calls.ts";
import { copyPadded, mapPadded, type PaddedMap } from "../../../runtime/kernels/halo.ts";
import { addPair, sumPair } from "../../../runtime/kernels/lane_sums.ts";
import type { Program } from "../../../runtime/kernels/program.ts";
import type { Plane } from "../../../runtime/kernels/tiling.ts";

const ACTIVATE = {
  source: "address",
  target: "address",
  channels: "integer",
  coefficients: "address",
} as const;

/** Makes a convolution's input, with its halo. Without a norm, it only adds the halo. */
export function activateKernel(program: Program, map: PaddedMap, hasNorm?: boolean): Kernel<typeof ACTIVATE> {
  return program.kernel(ACTIVATE, (k, { source, target, channels, coefficients }) => {
    if (!hasNorm) return copyPadded(k, map, channels, source, target);
    k.loop(channels, (channel) => {
      const [a, b] = [0, 1].map((i) => k.splat(at(coefficients, [channel, 2], i)));
      const zero = k.constant(0);
      const x = at(source, [channel, map.from.size]);
      mapPadded(
        k,
        map,
        at(target, [channel, map.to.size]),
        (offset) => k.max(zero, k.fma(a, k.load(at(x, offset)), b)),
      );
    });
  });
}

const GRADIENT = {
  values: "address",
  incoming: "address",
  outgoing: "address",
  channels: "integer",
  coefficients: "address",
  sums: "address",
} as const;

/**
 * With g the incoming gradient where a·x + b > 0, the outgoing one is a·g. That holds a and b fixed. What flows
 * through them follows from Σg and Σg·x, which are added to `sums`.
 */
export function normReluGradientKernel(
  program: Program,
  plane: Plane,
  adds: boolean,
): Kernel<typeof GRADIENT> {
  return program.kernel(
    GRADIENT,
    (k, { values, incoming, outgoing, channels, coefficients, sums }) =>
      k.loop(channels, (channel) => {
        const [a, b] = [0, 1].map((i) => k.splat(at(coefficients, [channel, 2], i)));
        const pair = sumPair(k, plane.height * plane.width, (inPlane, [sumOfG, sumOfGx]) => {
          const offset = at([channel, plane.size], inPlane);
          const target = at(outgoing, offset);
          const x = k.load(at(values, offset));
          const g = k.gate(k.fma(a, x, b), k.load(at(incoming, offset)));
          k.accumulate(sumOfG, g);
          k.accumulate(sumOfGx, g, x);
          k.store(target, adds ? k.fma(a, g, k.load(target)) : k.mul(a, g));
        });
        addPair(k, at(sums, [channel, 2]), pair);
      }),
  );
}

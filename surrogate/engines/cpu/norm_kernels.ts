import { at, type IndexLike } from "../../../runtime/kernels/affine_index.ts";
import type { Builder, Vector } from "../../../runtime/kernels/builder.ts";
import type { Kernel } from "../../../runtime/kernels/calls.ts";
import { mapPadded, type PaddedMap } from "../../../runtime/kernels/halo.ts";
import { sumEach } from "../../../runtime/kernels/lane_sums.ts";
import type { Program } from "../../../runtime/kernels/program.ts";
import type { Plane } from "../../../runtime/kernels/tiling.ts";
import { range } from "../../../runtime/support/arrays.ts";

/** Adds the sums over all lanes of two vectors to two neighbouring numbers. */
export function addPair(k: Builder, target: IndexLike, pair: Vector[]): void {
  const sums = sumEach(k, pair);
  [sums, k.shuffle(sums, sums, (lane) => lane ^ 1)].forEach((sum, i) => {
    k.storeFirst(at(target, i), k.add(k.splat(at(target, i)), sum));
  });
}

/** Two sums over a plane's points, each in two chains so that additions overlap. */
function sumPair(k: Builder, plane: Plane, add: (offset: IndexLike, totals: Vector[]) => void): Vector[] {
  const count = plane.height * plane.width;
  const chains = range(count % 2 ? 1 : 2).map(() => [k.constant(0), k.constant(0)]);
  k.loop(
    count / chains.length,
    (i) => chains.forEach((totals, j) => add(at([at([i, chains.length], j), k.lanes]), totals)),
  );
  return [0, 1].map((i) => chains.map((totals) => totals[i]).reduce(k.add));
}

/** `(values, sums, channels, mask)`: adds each channel's Σx and Σx² over the lanes that hold a case. */
export function momentsKernel(program: Program, plane: Plane): Kernel {
  return program.kernel((k, values, sums, channels, mask) =>
    k.loop(channels, (channel) => {
      const pair = sumPair(k, plane, (offset, [plain, squared]) => {
        const x = k.load(at(values, [channel, plane.size], offset));
        k.accumulate(plain, x);
        k.accumulate(squared, x, x);
      });
      addPair(k, at(sums, [channel, 2]), pair.map((total) => k.gate(k.load(mask), total)));
    })
  );
}

/**
 * `(values, incoming, outgoing, channels, coefficients, sums)`: carries a gradient back through
 * max(0, a·x + b) with a and b held fixed, and adds Σg and Σg·x for each channel, where g passed the ReLU.
 */
export function normGradientKernel(program: Program, plane: Plane, accumulate: boolean): Kernel {
  return program.kernel((k, values, incoming, outgoing, channels, coefficients, sums) =>
    k.loop(channels, (channel) => {
      const [a, b] = [0, 1].map((i) => k.splat(at(coefficients, [channel, 2], i)));
      const pair = sumPair(k, plane, (inPlane, [plain, weighted]) => {
        const offset = at([channel, plane.size], inPlane);
        const target = at(outgoing, offset);
        const x = k.load(at(values, offset));
        const g = k.gate(k.fma(a, x, b), k.load(at(incoming, offset)));
        k.accumulate(plain, g);
        k.accumulate(weighted, g, x);
        k.store(target, accumulate ? k.fma(a, g, k.load(target)) : k.mul(a, g));
      });
      addPair(k, at(sums, [channel, 2]), pair);
    })
  );
}

/**
 * `(gradient, target, channels, values, corrections, mask)`: completes a gradient, with a halo. What flows
 * back through the batch statistics is c·x + d for each channel, and the corrections are those pairs (c, d).
 */
export function correctKernel(program: Program, map: PaddedMap): Kernel {
  return program.kernel((k, gradient, target, channels, values, corrections, mask) =>
    k.loop(channels, (channel) => {
      const [c, d] = [0, 1].map((i) => k.gate(k.load(mask), k.splat(at(corrections, [channel, 2], i))));
      mapPadded(k, map, at(target, [channel, map.to.size]), (inPlane) => {
        const offset = at([channel, map.from.size], inPlane);
        return k.add(k.load(at(gradient, offset)), k.fma(c, k.load(at(values, offset)), d));
      });
    })
  );
}

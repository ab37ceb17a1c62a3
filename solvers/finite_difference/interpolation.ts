import { at, type IndexLike } from "../../runtime/kernels/affine_index.ts";
import type { Builder, Vector } from "../../runtime/kernels/builder.ts";
import type { Call } from "../../runtime/kernels/calls.ts";
import type { Program } from "../../runtime/kernels/program.ts";
import { type Plane, planeOfSize, point, type Tiling } from "../../runtime/kernels/tiling.ts";
import { range } from "../../runtime/support/arrays.ts";
import type { Discretisation } from "../../systems/stencils/discretisation.ts";
import { lagrangeWeights } from "../../systems/stencils/stencil.ts";

export function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b);
}

/** How many points a finite-difference solver interpolates through: enough to add little to its own error. */
export function interpolationNodes(discretisation: Discretisation): number {
  return /^(upwind|sobel|central2-)/.test(discretisation) ? 4 : 6;
}

/** The source points, by index, and their weights, for point `index` of a grid of `to` points over one of `from`. */
export function interpolationTaps(
  index: number,
  from: number,
  to: number,
  nodes: number,
): { index: number; weight: number }[] {
  const below = Math.floor(index * from / to);
  const fraction = index * from % to / to;
  if (fraction === 0) return [{ index: below, weight: 1 }];
  const offsets = range(nodes).map((i) => i + 1 - nodes / 2);
  return lagrangeWeights(offsets.map((offset) => offset - fraction), 0).map((weight, i) => ({
    index: below + offsets[i],
    weight,
  }));
}

/** The weights repeat along an axis, so one period is written out and looped over. */
function alongAxis(
  k: Builder,
  { from, to, nodes }: { from: number; to: number; nodes: number },
  addressIn: Record<"source" | "target", (index: IndexLike) => IndexLike>,
): void {
  const periods = greatestCommonDivisor(from, to);
  k.loop(periods, (period) => {
    const loaded = new Map<number, Vector>();
    for (const phase of range(to / periods)) {
      let sum: Vector | undefined;
      for (const { index, weight } of interpolationTaps(phase, from, to, nodes)) {
        if (!loaded.has(index)) {
          loaded.set(index, k.load(addressIn.source(at([period, from / periods], index))));
        }
        const value = loaded.get(index)!;
        sum = sum !== undefined
          ? k.fma(k.constant(weight), value, sum)
          : weight === 1
          ? value
          : k.mul(k.constant(weight), value);
      }
      k.store(addressIn.target(at([period, to / periods], phase)), sum!);
    }
  });
}

/** Lagrange interpolation from planes with a halo of at least `nodes`/2 to planes of another grid. */
export function interpolator(
  program: Program,
  tiling: Tiling,
  { from, to, channels, nodes }: { from: Plane; to: Plane; channels: number; nodes: number },
): { scratchSize: number; calls(source: number, target: number, scratch: number): Call[] } {
  const between = tiling.dims === 1 ? to : planeOfSize(tiling, from.height, to.width, nodes / 2);
  const margin = tiling.dims === 1 || from.height % to.height === 0 ? 0 : nodes / 2;
  const signature = { source: "address", target: "address" } as const;
  const alongX = program.kernel(
    signature,
    (k, { source, target }) =>
      k.loop(channels, (channel) =>
        k.loop(from.height + 2 * margin, (row) => {
          const y = at(row, -margin);
          alongAxis(k, { from: from.width, to: to.width, nodes }, {
            source: (x) => point(from, source, channel, y, x),
            target: (x) => point(between, target, channel, y, x),
          });
        })),
  );
  if (tiling.dims === 1) return { scratchSize: 0, calls: (source, target) => [alongX({ source, target })] };
  const alongY = program.kernel(
    signature,
    (k, { source, target }) =>
      k.loop(
        channels,
        (channel) =>
          k.loop(to.width, (x) =>
            alongAxis(k, { from: from.height, to: to.height, nodes }, {
              source: (y) => point(between, source, channel, y, x),
              target: (y) => point(to, target, channel, y, x),
            })),
      ),
  );
  return {
    scratchSize: channels * between.size,
    calls: (source, target, scratch) => [
      alongX({ source, target: scratch }),
      alongY({ source: scratch, target }),
    ],
  };
}

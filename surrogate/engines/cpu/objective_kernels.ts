import { at, type Index } from "../../../runtime/kernels/affine_index.ts";
import type { Vector } from "../../../runtime/kernels/builder.ts";
import type { Call, Kernel } from "../../../runtime/kernels/calls.ts";
import { mapPadded, padKernel } from "../../../runtime/kernels/halo.ts";
import { addPair, sumWithin } from "../../../runtime/kernels/lane_sums.ts";
import { type Plane, planeOf, point } from "../../../runtime/kernels/tiling.ts";
import { range } from "../../../runtime/support/arrays.ts";
import { triangleWeights } from "../../../systems/stencils/stencil.ts";
import type { CpuSite } from "../../operations/cpu_interface.ts";
import type { Shape } from "../../operations/operation.ts";

/**
 * One set of kernels serves every objective. With q = r + gain · K r, the gradient of a case's misfit r is
 *
 *     q · (squareWeight + rootWeight / √Σ r·q)
 */
export interface ObjectiveWeights {
  squareWeight: number;
  rootWeight: number;
  gain: number;
}

const [SQUARE_WEIGHT, ROOT_WEIGHT, GAIN] = range(3);
/** Keeps the gradient finite where a case's misfit is zero. */
const TINY = 1e-20;

/** One thread's arrays, and the calls that take `misfit` to `misfitGradient`. */
export interface ThreadObjective {
  misfit: number;
  misfitGradient: number;
  /** Two running sums over cases and steps: Σr², and Σ√Σr·q. */
  sums: number;
  calls: Call[];
}

export interface ObjectiveKernels {
  forThread(): ThreadObjective;
  setWeights(numbers: Float32Array, weights: ObjectiveWeights): void;
}

/** K reaches `reach` points along each axis. The misfit's gradient gets the `halo` that the loss reads. */
export function objectiveKernels(site: CpuSite, state: Shape, reach: number, halo: number): ObjectiveKernels {
  const { program, tiling } = site;
  const { channels } = state;
  const plain = planeOf(tiling, state.points);
  const padded = planeOf(tiling, state.points, halo);
  const wide = planeOf(tiling, state.points, reach);
  const tiles = tiling.lanes / tiling.cases;
  const weights = program.allocate(3);
  const triangle = program.table(triangleWeights(reach));
  const widen = padKernel(program, { tiling, from: plain, to: wide });
  const smoothers = range(tiling.dims).map((axis) => smoothKernel(site, channels, wide, plain, axis));

  const weigh = program.kernel(
    { misfit: "address", smoothed: "address", gradient: "address", sums: "address", weights: "address" },
    (k, { misfit, smoothed, gradient, sums, weights }) => {
      const sumOfSquares = k.constant(0);
      const sumOfRq = k.constant(0);
      const gain = k.splat(at(weights, GAIN));
      const q = (offset: Index): Vector =>
        k.fma(gain, k.load(at(smoothed, offset)), k.load(at(misfit, offset)));
      k.loop(plain.height, (y) =>
        k.loop(plain.width, (x) => {
          for (const field of range(channels)) {
            const offset = point(plain, 0, field, y, x);
            const r = k.load(at(misfit, offset));
            k.accumulate(sumOfSquares, r, r);
            k.accumulate(sumOfRq, r, q(offset));
          }
        }));
      const root = k.sqrt(sumWithin(k, sumOfRq, tiles));
      // Every tile of a case holds the same root, so each adds its share.
      addPair(k, sums, [sumOfSquares, k.mul(root, k.constant(1 / tiles))]);
      const overRoot = k.div(k.splat(at(weights, ROOT_WEIGHT)), k.add(root, k.constant(TINY)));
      const factor = k.add(k.splat(at(weights, SQUARE_WEIGHT)), overRoot);
      k.loop(
        channels,
        (field) =>
          mapPadded(
            k,
            { tiling, from: plain, to: padded },
            at(gradient, [field, padded.size]),
            (offset) => k.mul(factor, q(at([field, plain.size], offset))),
          ),
      );
    },
  );

  return {
    forThread() {
      const sums = program.allocate(2);
      const misfit = program.allocate(channels * plain.size);
      const misfitGradient = program.allocate(channels * padded.size);
      const widened = program.allocate(channels * wide.size);
      const smoothed = program.allocate(channels * plain.size);
      const smoothing = smoothers.flatMap((smooth, axis) => [
        widen({ source: axis === 0 ? misfit : smoothed, target: widened, channels }),
        smooth({ source: widened, target: smoothed, taps: triangle }),
      ]);
      const calls = [...smoothing, weigh({ misfit, smoothed, gradient: misfitGradient, sums, weights })];
      return { misfit, misfitGradient, sums, calls };
    },
    setWeights(numbers, { squareWeight, rootWeight, gain }) {
      numbers[weights + SQUARE_WEIGHT] = squareWeight;
      numbers[weights + ROOT_WEIGHT] = rootWeight;
      numbers[weights + GAIN] = gain;
    },
  };
}

const SMOOTH = { source: "address", target: "address", taps: "address" } as const;
/** Points that are summed side by side, so that their additions overlap. */
const POINTS_AT_ONCE = 8;

/** A weighted moving mean along x (axis 0) or y (axis 1), as wide as the halo of `from`. */
function smoothKernel(
  { program }: CpuSite,
  channels: number,
  from: Plane,
  to: Plane,
  axis: number,
): Kernel<typeof SMOOTH> {
  const reach = from.haloX;
  const [dx, dy] = axis === 0 ? [1, 0] : [0, 1];
  return program.kernel(
    SMOOTH,
    (k, { source, target, taps }) =>
      k.loop(channels, (field) =>
        k.loop(to.height, (y) =>
          k.blocks(to.width, POINTS_AT_ONCE, (x, count) => {
            const totals = range(count).map(() => k.constant(0));
            k.loop(2 * reach + 1, (tap) => {
              const weight = k.splat(at(taps, tap));
              const away = at(tap, -reach);
              totals.forEach((total, i) => {
                k.accumulate(
                  total,
                  weight,
                  k.load(point(from, source, field, at(y, [away, dy]), at(x, i, [away, dx]))),
                );
              });
            });
            totals.forEach((total, i) => k.store(point(to, target, field, y, at(x, i)), total));
          }))),
  );
}

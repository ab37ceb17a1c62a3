import { at, type IndexLike } from "../../../runtime/kernels/affine_index.ts";
import type { Kernel } from "../../../runtime/kernels/calls.ts";
import { sumEach } from "../../../runtime/kernels/lane_sums.ts";
import type { Program } from "../../../runtime/kernels/program.ts";
import { type Plane, point } from "../../../runtime/kernels/tiling.ts";
import { range } from "../../../runtime/support/arrays.ts";
import type { Footprint } from "./direct.ts";

interface Side {
  channels: number;
  plane: Plane;
  /** How far apart the weights of its neighbouring channels lie. */
  stride: number;
}

const SUM_PRODUCTS = { coarse: "address", fine: "address", sums: "address" } as const;

/**
 * A weight's gradient is the sum, over points and lanes, of the input times the output's gradient. `coarse` is
 * whichever of those two lies on the coarser grid.
 */
export interface WeightGradient {
  /** Adds to `size` numbers at `sums`, in the order in which it holds them in registers. */
  kernel: Kernel<typeof SUM_PRODUCTS>;
  size: number;
  /** Where each weight's sum lies among them. */
  places: Int32Array;
}

/** How many coarse and fine channels to sum at once: few loads for each multiply-add, and few sums wasted. */
function registerBlock(coarse: number, fine: number, taps: number, registers: number): [number, number] {
  let best = { cost: Infinity, block: [1, 1] as [number, number] };
  for (let c = 1; c <= Math.min(coarse, 8); c++) {
    for (let f = 1; f <= fine && c * f * taps + c + 1 <= registers; f++) {
      const idle = Math.ceil(coarse / c) * c * Math.ceil(fine / f) * f / (coarse * fine);
      const sums = c * f * taps;
      const cost = idle * (Math.max(1, 10 / sums) + 0.5 * (c + f * taps) / sums);
      if (cost < best.cost) best = { cost, block: [c, f] };
    }
  }
  return best.block;
}

export function weightGradient(
  program: Program,
  footprint: Footprint,
  coarse: Side,
  fine: Side,
): WeightGradient {
  const { lanes, registers } = program.format;
  const { taps, stride, pad } = footprint;
  const rows = footprint.dims === 1 ? 1 : taps;
  // A last block that is not full reads channels past the end, and their sums are never used.
  const [coarseBlock, fineBlock] = registerBlock(coarse.channels, fine.channels, taps, registers);
  const coarseBlocks = Math.ceil(coarse.channels / coarseBlock);
  const fineBlocks = Math.ceil(fine.channels / fineBlock);
  const blockSize = Math.ceil(coarseBlock * fineBlock * taps / lanes) * lanes;
  const blockAt = (c: IndexLike, f: IndexLike, row: IndexLike) =>
    at([at([at([c, fineBlocks], f), rows], row), blockSize]);

  const places = new Int32Array(coarse.channels * fine.channels * rows * taps);
  for (let c = 0; c < coarse.channels; c++) {
    for (let f = 0; f < fine.channels; f++) {
      const first = blockAt(Math.floor(c / coarseBlock), Math.floor(f / fineBlock), 0).constant +
        (f % fineBlock) * taps * coarseBlock + c % coarseBlock;
      for (let tap = 0; tap < rows * taps; tap++) {
        places[c * coarse.stride + f * fine.stride + tap] = first + Math.floor(tap / taps) * blockSize +
          tap % taps * coarseBlock;
      }
    }
  }

  const kernel = program.kernel(SUM_PRODUCTS, (k, { coarse: coarseValues, fine: fineValues, sums }) => {
    const block = (c: IndexLike, f: IndexLike) =>
      k.loop(rows, (row) => {
        const totals = range(fineBlock * taps).map(() => range(coarseBlock).map(() => k.constant(0)));
        k.loop(coarse.plane.height, (y) =>
          k.loop(coarse.plane.width, (x) => {
            const held = range(coarseBlock).map((i) =>
              k.load(point(coarse.plane, coarseValues, at([c, coarseBlock], i), y, x))
            );
            const fineY = footprint.dims === 1 ? 0 : at([y, stride], row, -pad);
            totals.forEach((forTap, i) => {
              const channel = at([f, fineBlock], Math.floor(i / taps));
              const value = k.load(
                point(fine.plane, fineValues, channel, fineY, at([x, stride], i % taps - pad)),
              );
              forTap.forEach((total, j) => k.accumulate(total, held[j], value));
            });
          }));
        for (let i = 0; i < blockSize; i += lanes) {
          const target = at(sums, blockAt(c, f, row), i);
          k.store(target, k.add(k.load(target), sumEach(k, totals.flat().slice(i, i + lanes))));
        }
      });
    // The larger tensor is read once, and the smaller one again and again from the cache.
    if (coarse.channels * coarse.plane.size > fine.channels * fine.plane.size) {
      k.loop(coarseBlocks, (c) => k.loop(fineBlocks, (f) => block(c, f)));
    } else k.loop(fineBlocks, (f) => k.loop(coarseBlocks, (c) => block(c, f)));
  });
  return { kernel, size: coarseBlocks * fineBlocks * rows * blockSize, places };
}

/** The most channels that a block reads past a tensor's end. */
export const CHANNEL_OVERRUN = 8;

import { range } from "../support/arrays.ts";
import { at } from "./affine_index.ts";
import type { Kernel } from "./calls.ts";
import type { Program } from "./program.ts";

const PRODUCT = { a: "address", b: "address", c: "address", depth: "integer" } as const;

export type ProductKernel = Kernel<typeof PRODUCT>;

interface ProductShape {
  rows: number;
  columns: number;
  /** How far apart the rows of B lie, and those of C. */
  strideB: number;
  strideC: number;
  adds: boolean;
}

/**
 * C = AᵀB, or C += AᵀB. A row's last vector may run into the next row. Columns are written from last to first and
 * rows from first to last, so whatever it spoils there is written afterwards.
 */
export function productKernel(
  program: Program,
  { rows, columns, strideB, strideC, adds }: ProductShape,
): ProductKernel {
  const { lanes, registers } = program.format;
  const vectors = Math.ceil(columns / lanes);
  // A block of sums that stays in registers is `width` vectors across, and up to `mostRows` down.
  const width = [3, 2, 1].find((count) => vectors % count === 0)!;
  const mostRows = Math.min(8, Math.floor((registers - width - 1) / width));
  return program.kernel(PRODUCT, (k, { a, b, c, depth }) =>
    k.loop(vectors / width, (fromEnd) => {
      const column = at((vectors - width) * lanes, [fromEnd, -width * lanes]);
      k.blocks(rows, mostRows, (row, count) => {
        const target = (i: number, j: number) => at(c, [at(row, i), strideC], column, j * lanes);
        const sums = range(count).map((i) =>
          range(width).map((j) => adds ? k.load(target(i, j)) : k.constant(0))
        );
        k.loop(depth, (d) => {
          const rowOfB = range(width).map((j) => k.load(at(b, [d, strideB], column, j * lanes)));
          sums.forEach((totals, i) => {
            const factor = k.splat(at(a, [d, rows], row, i));
            totals.forEach((total, j) => k.accumulate(total, factor, rowOfB[j]));
          });
        });
        sums.forEach((totals, i) => totals.forEach((total, j) => k.store(target(i, j), total)));
      });
    }));
}

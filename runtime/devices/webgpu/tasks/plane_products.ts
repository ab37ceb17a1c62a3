// Linear maps of whole planes that work along one axis at a time, as Fourier and Hartley transforms do.
import type { GpuArray } from "./arrays.ts";
import { type Factor, matrixProduct } from "./matrix_product.ts";
import { inSequence, type Launch } from "./task.ts";
import type { DeviceCosts } from "./tile_cost.ts";

/**
 * Takes a plane `[others, depth]` to `[size, others]`: it sums over the last axis, and puts the new one first. So after
 * one of these for each axis, the axes are in their old order.
 */
export interface AxisProduct {
  size: number;
  depth: number;
  /** The matrix's entry, for a `row` below `size` and a `k` below `depth`. */
  entry(row: string, k: string): string;
  /** Gives `[others, size]` instead. */
  staysLast?: boolean;
  /** A factor on each result, by its flat index in the plane. */
  factor?(index: string): string;
}

export interface PlaneMap {
  planes: number;
  /** Numbers in each plane that goes in. */
  length: number;
  load(plane: string, index: string): string;
  products: AxisProduct[];
  store(plane: string, index: string, value: string): string;
}

/** Up to this many multiply-adds, one work group takes a plane through all its products sooner than more launches would. */
const MOST_WORK_IN_ONE_GROUP = 2 ** 22;

export function planeProducts(
  { planes, length, load, products, store }: PlaneMap,
  costs: DeviceCosts,
  scratch: (length: number) => GpuArray,
): Launch[] {
  const lengths = [length];
  for (const { size, depth } of products) lengths.push(lengths.at(-1)! / depth * size);
  const work = products.reduce((total, { size }, i) => total + size * lengths[i], 0);
  // The planes of a 1D grid are the columns of one large product. Others are products of their own.
  const isFlat = products.every(({ depth }, i) => depth === lengths[i]);
  const isOneLaunch = !isFlat && work <= MOST_WORK_IN_ONE_GROUP;

  let source = load;
  const tasks = products.map(({ size, depth, entry, staysLast, factor }, i) => {
    const others = lengths[i] / depth;
    const from = source;
    let to = store;
    if (i < products.length - 1) {
      const between = scratch(planes * lengths[i + 1]).byCase(planes);
      source = (plane, index) => between.at(plane, index);
      to = (plane, index, value) => `${between.at(plane, index)} = ${value};`;
    }
    const scaled = (index: string): string => factor ? `result * ${factor(index)}` : "result";
    if (isFlat) {
      return matrixProduct({
        rows: planes,
        columns: size,
        depth,
        left: { code: `let value = ${from("row", "k")};` },
        right: { code: `let value = ${entry("column", "k")};` },
        store: to("row", "column", scaled("column")),
      }, costs);
    }
    const matrix = (own: string): Factor => ({ code: `let value = ${entry(own, "k")};` });
    const plane = (own: string): Factor => ({
      code: `let value = ${from("batch", `${own} * ${depth}u + k`)};`,
    });
    const sides = staysLast
      ? { rows: others, columns: size, left: plane("row"), right: matrix("column") }
      : { rows: size, columns: others, left: matrix("row"), right: plane("column") };
    return matrixProduct({
      ...sides,
      batches: planes,
      depth,
      store: `let index = row * ${sides.columns}u + column; ${to("batch", "index", scaled("index"))}`,
    }, isOneLaunch ? { ...costs, groupsAtOnce: 1 } : costs);
  });
  return isOneLaunch ? [[inSequence(planes, tasks)]] : tasks.map((task) => [task]);
}

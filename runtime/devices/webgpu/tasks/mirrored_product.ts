// The product of matrix_product.ts for a software GPU. Each thread reads all that its block needs from mirrors.
import { range } from "../../../support/arrays.ts";
import { type Factor, fourAlongDepth, type Product, type ProductSize } from "./matrix_product.ts";
import { fromMirrors } from "./mirrors.ts";
import { forEachOf, type Task, THREADS } from "./task.ts";
import { evenPiece } from "./tile_cost.ts";

/** A thread's block has at most this many rows and columns. */
const SIDE = 8;
/** Each slice's results are stored and loaded again, which costs about as much as 50 terms of the sum. */
const SHALLOWEST_SLICE = 128;
const DEEPEST_SLICE = 8192;
const GROUPS_WANTED = 4;

export function mirroredSlicesFor({ rows, columns, depth }: ProductSize): number {
  const blocks = Math.ceil(rows / SIDE) * Math.ceil(columns / SIDE);
  const forSpeed = Math.floor(Math.min(GROUPS_WANTED * THREADS / blocks, depth / SHALLOWEST_SLICE));
  return Math.max(forSpeed, Math.ceil(depth / DEEPEST_SLICE));
}

export function mirroredProduct(product: Product): Task {
  const { batches = 1, rows, columns, depth, slices = 1, left, right, store } = product;
  const [height, width] = [rows, columns].map((count) => evenPiece(count, SIDE));
  const sliceVectors = Math.ceil(depth / slices / 4);
  const load = ({ first = "", code }: Factor, name: string, count: number, size: number): string =>
    range(size).map((j) => `
      var ${name}${j}: vec4f;
      {
        let ${name} = min(block_${name} * ${size}u + ${j}u, ${count - 1}u);
        ${fromMirrors(first)}
        ${fourAlongDepth(fromMirrors(code), "vector", depth)}
        ${name}${j} = four;
      }`).join("");
  const sums = range(height).map((r) => range(width).map((c) => `sum${r}_${c}`));
  const blocks = { block_row: Math.ceil(rows / height), block_column: Math.ceil(columns / width) };
  return forEachOf(
    { batch: batches, slice: slices, ...blocks },
    `
    let slice_start = min(slice * ${4 * sliceVectors}u, ${depth}u);
    let slice_depth = min(${depth}u - slice_start, ${4 * sliceVectors}u);
    ${sums.flat().map((name) => `var ${name} = 0.0;`).join(" ")}
    for (var vector = 0u; vector < ${sliceVectors}u; vector++) {
      ${load(left, "row", rows, height)}
      ${load(right, "column", columns, width)}
      ${sums.flatMap((ofRow, r) => ofRow.map((name, c) => `${name} += dot(row${r}, column${c});`)).join("\n")}
    }
    ${
      storeBlock(sums, (c) => `
      let row = block_row * ${height}u + turn;
      let column = block_column * ${width}u + ${c}u;
      if (row < ${rows}u && column < ${columns}u) { ${store} }`)
    }`,
  );
}

/**
 * Runs `store` with each `result` of a block of variables, whose row is `turn`. A store takes Mesa long to compile, so
 * there is code for the first row alone, and the others move up to it.
 */
export function storeBlock(block: string[][], store: (column: number) => string): string {
  return `
    for (var turn = 0u; turn < ${block.length}u; turn++) {
      ${block[0].map((name, column) => `{ let result = ${name}; ${store(column)} }`).join("\n")}
      ${block.slice(1).flatMap((row, r) => row.map((name, c) => `${block[r][c]} = ${name};`)).join(" ")}
    }`;
}

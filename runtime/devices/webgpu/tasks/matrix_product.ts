// C[row, column] = Σₖ A[row, k] · B[column, k], where A and B are any expressions. A work group copies a stretch of k
// for its rows and columns into shared memory, and each of its threads sums a block of results in registers.
import { range } from "../../../support/arrays.ts";
import { MOST_SHARED_VECTORS, type Task, THREADS, unflatten } from "./task.ts";
import { cheapest, type DeviceCosts, evenPiece } from "./tile_cost.ts";

/** One of the two matrices. Its code sees `batch`, and `row` or `column`. */
export interface Factor {
  /** Declarations that serve every `k`. */
  first?: string;
  /** Statements that see `k` and declare `value`. */
  code: string;
  /** Whether it is neighbouring rows or columns that lie side by side in memory, and not neighbouring values of k. */
  isTransposed?: boolean;
}

export interface ProductSize {
  /** Independent products. */
  batches?: number;
  rows: number;
  columns: number;
  depth: number;
  /** Cuts the sum over k into this many, each with a result of its own. */
  slices?: number;
}

export interface Product extends ProductSize {
  left: Factor;
  right: Factor;
  /** Sees `batch`, `slice`, `row`, `column` and the `result`. Neighbouring threads take neighbouring columns. */
  store: string;
}

/** Along the rows or the columns: a work group's threads, and the results of each. */
interface Side {
  threads: number;
  each: number;
}

/** A slice is at most this deep, which bounds both the rounding error and a thread's turns. */
const DEEPEST_SLICE = 8192;
const SHALLOWEST_SLICE = 128;
/** Whoever adds up the slices does so one after the other. */
const MOST_SLICES_FOR_SPEED = 64;

/** Enough slices to keep the device busy with a product that has few results and a long sum. */
export function slicesFor({ rows, columns, depth }: ProductSize, costs: DeviceCosts): number {
  const groups = Math.ceil(rows * columns / (THREADS * costs.mostSums));
  const forSpeed = Math.min(costs.groupsAtOnce / groups, depth / SHALLOWEST_SLICE, MOST_SLICES_FOR_SPEED);
  return Math.ceil(Math.max(forSpeed, depth / DEEPEST_SLICE));
}

export function matrixProduct(product: Product, costs: DeviceCosts): Task {
  const { batches = 1, rows, columns, depth, slices = 1, left, right, store } = product;
  const [down, across] = chooseSides(product, costs);
  const [height, width] = [down, across].map(({ threads, each }) => threads * each);
  const tiles = {
    batch: batches,
    slice: slices,
    tile_row: Math.ceil(rows / height),
    tile_column: Math.ceil(columns / width),
  };

  // Shared memory holds vectors of four values of k. An odd stride sends neighbouring threads to different banks.
  const sliceVectors = Math.ceil(depth / slices / 4);
  const vectors = evenPiece(
    sliceVectors,
    Math.min(8, Math.floor(MOST_SHARED_VECTORS / (height + width)) - 1),
  );
  const stride = vectors | 1;
  const copy = (factor: Factor, name: string, count: number, size: number, start: number): string => {
    const order = factor.isTransposed ? { vector: vectors, local: size } : { local: size, vector: vectors };
    return `
      for (var item = thread; item < ${size * vectors}u; item += ${THREADS}u) {
        ${unflatten("item", order)}
        let ${name} = min(tile_${name} * ${size}u + local, ${count - 1}u);
        ${factor.first ?? ""}
        ${fourAlongDepth(factor.code, "stretch + vector", depth)}
        staged[(${start}u + local) * ${stride}u + vector] = four;
      }`;
  };

  const pairs = range(down.each).flatMap((r) => range(across.each).map((c) => [r, c]));
  const sums = pairs.map(([r, c]) => `sum${r}_${c}`);
  const resultVectors = Math.ceil(sums.length / 4);
  const fromShared = (name: string, { threads, each }: Side, first: string): string =>
    range(each).map((j) => `let ${name}${j} = staged[(${first} + ${j * threads}u) * ${stride}u + vector];`)
      .join(" ");
  const products = pairs.map(([r, c], j) =>
    `${sums[j]} = ${sums[j]} + ${[..."xyzw"].map((k) => `a${r}.${k} * b${c}.${k}`).join(" + ")};`
  );
  const toShared = range(resultVectors).map((v) =>
    `staged[${v * THREADS}u + thread] = vec4f(${range(4).map((c) => sums[4 * v + c] ?? "0.0")});`
  );

  return {
    groups: batches * slices * tiles.tile_row * tiles.tile_column,
    sharedVectors: Math.max((height + width) * stride, resultVectors * THREADS),
    code: `
      ${unflatten("group", tiles)}
      ${unflatten("thread", { own_row: down.threads, own_column: across.threads })}
      let slice_start = min(slice * ${4 * sliceVectors}u, ${depth}u);
      let slice_depth = min(${depth}u - slice_start, ${4 * sliceVectors}u);
      ${sums.map((name) => `var ${name} = 0.0;`).join(" ")}
      for (var stretch = 0u; stretch < ${sliceVectors}u; stretch += ${vectors}u) {
        ${copy(left, "row", rows, height, 0)}
        ${copy(right, "column", columns, width, height)}
        workgroupBarrier();
        for (var vector = 0u; vector < ${vectors}u; vector++) {
          ${fromShared("a", down, "own_row")}
          ${fromShared("b", across, `${height}u + own_column`)}
          ${products.join("\n")}
        }
        workgroupBarrier();
      }
      ${toShared.join("\n")}
      workgroupBarrier();
      for (var item = thread; item < ${height * width}u; item += ${THREADS}u) {
        ${
      unflatten("item", {
        block_row: down.each,
        owner_row: down.threads,
        block_column: across.each,
        owner_column: across.threads,
      })
    }
        let row = tile_row * ${height}u + item / ${width}u;
        let column = tile_column * ${width}u + item % ${width}u;
        if (row < ${rows}u && column < ${columns}u) {
          let place = block_row * ${across.each}u + block_column;
          let result = staged[place / 4u * ${THREADS}u + owner_row * ${across.threads}u + owner_column][place % 4u];
          ${store}
        }
      }`,
  };
}

/** Declares `four`: a factor's values in one vector of a slice, with zeros past the slice's end. */
export function fourAlongDepth(code: string, vector: string, depth: number): string {
  const loads = range(4).map((c) => `
    {
      let wanted = 4u * (${vector}) + ${c}u;
      let k = min(slice_start + wanted, ${depth - 1}u);
      ${code}
      four[${c}] = select(0.0, value, wanted < slice_depth);
    }`);
  return `var four: vec4f; ${loads.join("")}`;
}

function chooseSides(
  { batches = 1, rows, columns, depth, slices = 1 }: ProductSize,
  costs: DeviceCosts,
): Side[] {
  const eachChoices = range(8).map((i) => i + 1);
  const candidates = [1, 2, 4, 8, 16, 32, 64].flatMap((threads) =>
    eachChoices.flatMap((down) =>
      eachChoices.map((across) => [{ threads, each: down }, { threads: THREADS / threads, each: across }])
    )
  ).filter(([down, across]) =>
    down.each * across.each <= costs.mostSums &&
    down.threads * down.each + across.threads * across.each <= MOST_SHARED_VECTORS / 4
  );
  return cheapest(candidates, ([down, across]) => {
    const [height, width] = [down, across].map(({ threads, each }) => threads * each);
    const sums = down.each * across.each;
    const vectors = Math.ceil(depth / slices / 4);
    return {
      groups: batches * slices * Math.ceil(rows / height) * Math.ceil(columns / width),
      loads: vectors * (down.each + across.each + 5 * (height + width) / THREADS) + 3 * sums,
      products: 4 * vectors * sums,
    };
  }, costs);
}

// Many small matrix products of different shapes in one dispatch. A list in the `jobs` buffer tells each work group its
// share, so one shader serves every kernel of a network and every axis.
import { type Task, THREADS, unflatten } from "../../../runtime/devices/webgpu/tasks/task.ts";
import { range } from "../../../runtime/support/arrays.ts";

/** A matrix in the `optimizer` buffer: where it starts, and how far apart its rows or columns and its values of k lie. */
export type Strided = [start: number, stride: number, depthStride: number];

/** target[row, column] = Σₖ left[row, k] · right[column, k], or that is added to it. */
export interface ListedProduct {
  rows: number;
  columns: number;
  depth: number;
  left: Strided;
  right: Strided;
  target: number;
  adds?: boolean;
}

const JOB = [
  ...["rows", "columns", "depth", "a_start", "a_stride", "a_step", "b_start", "b_stride", "b_step"],
  ...["c_start", "adds", "sharers", "first_block"],
];

/** A thread sums a block of this many rows and columns. */
const SIDE = 4;
/** A longer sum is shared among several threads. */
const LONGEST_SUM = 128;

function sharersOf(depth: number): number {
  return Math.min(THREADS, 2 ** Math.max(0, Math.ceil(Math.log2(depth / LONGEST_SUM))));
}

export function jobsOf(products: ListedProduct[]): { groups: number; jobs: Uint32Array } {
  const jobs = products.flatMap(({ rows, columns, depth, left, right, target, adds = false }) => {
    const sharers = sharersOf(depth);
    const blocks = Math.ceil(rows / SIDE) * Math.ceil(columns / SIDE);
    const shared = [rows, columns, depth, ...left, ...right, target, Number(adds), sharers];
    return range(Math.ceil(blocks * sharers / THREADS)).map((
      group,
    ) => [...shared, group * THREADS / sharers]);
  });
  return { groups: jobs.length, jobs: Uint32Array.from(jobs.flat()) };
}

/** For any list whose products are no deeper than `deepest`. */
export function listedProductsTask(groups: number, deepest: number): Task {
  const turns = Math.max(LONGEST_SUM, Math.ceil(deepest / THREADS));
  const starts = (name: string, first: string, count: string): string =>
    `let ${name} = ${name}_start + min(vec4u(${first}) + vec4u(0u, 1u, 2u, 3u), vec4u(${count} - 1u)) * ${name}_stride;`;
  const load = (name: string): string =>
    `vec4f(${[..."xyzw"].map((c) => `optimizer[${name}.${c} + k * ${name}_step]`)})`;
  return {
    groups,
    sharedVectors: SIDE * THREADS,
    code: `
      ${JOB.map((name, i) => `let ${name} = jobs[group * ${JOB.length}u + ${i}u];`).join(" ")}
      let blocks_across = (columns + 3u) / 4u;
      let own_block = first_block + thread / sharers;
      ${starts("a", "own_block / blocks_across * 4u", "rows")}
      ${starts("b", "own_block % blocks_across * 4u", "columns")}
      ${range(SIDE).map((r) => `var sum${r} = vec4f();`).join(" ")}
      let turns = (depth + sharers - 1u - thread % sharers) / sharers;
      for (var turn = 0u; turn < min(turns, ${turns}u); turn++) {
        let k = turn * sharers + thread % sharers;
        let left = ${load("a")};
        let right = ${load("b")};
        ${range(SIDE).map((r) => `sum${r} += left[${r}] * right;`).join(" ")}
      }
      ${range(SIDE).map((r) => `staged[${r * THREADS}u + thread] = sum${r};`).join(" ")}
      workgroupBarrier();
      for (var item = thread; item < min(${SIDE * THREADS}u / sharers, ${
      SIDE * THREADS
    }u); item += ${THREADS}u) {
        ${unflatten("item", { block: THREADS, r: SIDE })}
        var total = vec4f();
        for (var sharer = 0u; sharer < min(sharers, ${THREADS}u); sharer++) {
          total += staged[r * ${THREADS}u + block * sharers + sharer];
        }
        let row = (first_block + block) / blocks_across * 4u + r;
        let column = (first_block + block) % blocks_across * 4u;
        let place = c_start + row * columns + column;
        ${
      range(SIDE).map((c) => `
        if (row < rows && column + ${c}u < columns) {
          optimizer[place + ${c}u] = total[${c}] + select(0.0, optimizer[place + ${c}u], adds == 1u);
        }`).join("")
    }
      }`,
  };
}

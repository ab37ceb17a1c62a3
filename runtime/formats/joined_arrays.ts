// Several stored arrays seen as one. Nothing is copied until it is read.
import { product } from "../support/arrays.ts";
import { floatArray, inShownOrder, type StoredArray } from "./stored_array.ts";

/** Arrays of one shown shape, along a new first axis. */
export function stacked(arrays: StoredArray[]): StoredArray {
  const parts = arrays.map(inShownOrder).map((array): StoredArray => ({
    ...array,
    shape: [1, ...array.shape],
    read: (start, count) => array.read(start.slice(1), count.slice(1)),
  }));
  return concatenated(parts, 0);
}

/** Arrays whose shown shapes differ only along `axis`, one after another along it. */
export function concatenated(arrays: StoredArray[], axis: number): StoredArray {
  const parts = arrays.map(inShownOrder);
  const starts = [0];
  for (const { shape } of parts) starts.push(starts.at(-1)! + shape[axis]);
  const single = parts.every((part) => part.single);
  return {
    shape: parts[0].shape.with(axis, starts.at(-1)!),
    reversed: false,
    single,
    chunked: parts.some((part) => part.chunked),
    read(start, count) {
      const values = floatArray(single, product(count));
      const outer = product(count.slice(0, axis));
      const inner = product(count.slice(axis + 1));
      const end = start[axis] + count[axis];
      for (let index = partHolding(start[axis], starts); starts[index] < end; index++) {
        const first = Math.max(start[axis], starts[index]);
        const length = Math.min(end, starts[index + 1]) - first;
        const piece = parts[index].read(start.with(axis, first - starts[index]), count.with(axis, length));
        for (let row = 0; row < outer; row++) {
          const run = piece.subarray(row * length * inner, (row + 1) * length * inner);
          values.set(run, (row * count[axis] + first - start[axis]) * inner);
        }
      }
      return values;
    },
  };
}

/** The last part that starts at or before `position`, by bisection. */
function partHolding(position: number, starts: number[]): number {
  let low = 0;
  let high = starts.length - 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (starts[middle] <= position) low = middle;
    else high = middle;
  }
  return low;
}

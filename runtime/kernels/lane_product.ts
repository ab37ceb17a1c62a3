import { range } from "../support/arrays.ts";
import { at, type Index, type IndexLike } from "./affine_index.ts";
import type { Builder, Vector } from "./builder.ts";

/** y[row] = start[row] + Σ entry[row, column] · x[column] in every lane, for a few x at once. */
export interface LaneProduct {
  rows: number;
  columns: number;
  /** How many x there are. They are written out, and share each entry that is loaded. */
  lines: number;
  entry(row: IndexLike, column: IndexLike): Vector;
  input(line: number, column: IndexLike): Vector;
  output(line: number, row: IndexLike, value: Vector): void;
  /** The default is zero. */
  start?(line: number, row: IndexLike): Vector;
}

/** More sums than this hide no more of a multiply-add's latency. */
const MOST_SUMS = 16;

/** A matrix times vectors whose entries are whole SIMD vectors, so that no sum crosses lanes. */
export function laneProduct(k: Builder, product: LaneProduct): void {
  const { rows, columns, lines, entry, input, output, start = () => k.constant(0) } = product;
  if (rows === 0) return;
  // Beside the sums, the registers hold each line's input and two entries.
  const mostRows = Math.floor(Math.min(MOST_SUMS, k.registers - lines - 2) / lines);
  k.blocks(rows, mostRows, (first, count) => {
    const sums = range(count).map((i) => range(lines).map((line) => start(line, at(first, i))));
    k.loop(columns, (column) => {
      const inputs = range(lines).map((line) => input(line, column));
      sums.forEach((totals, i) => {
        const factor = entry(at(first, i), column);
        totals.forEach((total, line) => k.accumulate(total, factor, inputs[line]));
      });
    });
    sums.forEach((totals, i) => totals.forEach((total, line) => output(line, at(first, i), total)));
  });
}

/** Hands over `count` vectors, as many at a time as there are lanes. The last square is filled up with zeros. */
export function inSquares(
  k: Builder,
  count: number,
  vector: (index: Index) => Vector,
  write: (first: Index, square: Vector[]) => void,
): void {
  const square = (first: Index, filled: number): void =>
    write(first, range(k.lanes).map((i) => i < filled ? vector(at(first, i)) : k.constant(0)));
  const left = count % k.lanes;
  k.loop((count - left) / k.lanes, (i) => square(at([i, k.lanes]), k.lanes));
  if (left > 0) square(at(count - left), left);
}

// Views of the `[row, column]` matrix that a text table is parsed into.
import type { FloatArray } from "../../support/arrays.ts";
import { checkLimit, LIMITS } from "../limits.ts";
import { floatArray, type StoredArray } from "../stored_array.ts";

const BATCH_VALUES = 2 ** 17;

/** Some of the columns, in any order, from `firstRow` on. */
export function submatrix(matrix: StoredArray, columns: number[], firstRow = 0): StoredArray {
  return {
    ...matrix,
    shape: [matrix.shape[0] - firstRow, columns.length],
    read([row, column], [rows, count]) {
      const wanted = columns.slice(column, column + count);
      const lowest = wanted.reduce((a, b) => Math.min(a, b), matrix.shape[1]);
      const span = wanted.reduce((a, b) => Math.max(a, b + 1 - lowest), 0);
      const stored = matrix.read([firstRow + row, lowest], [rows, span]);
      if (wanted.every((own, i) => own === lowest + i)) return stored;
      const values = floatArray(false, rows * count);
      return values.map((_, i) => stored[Math.floor(i / count) * span + wanted[i % count] - lowest]);
    },
  };
}

export function wholeColumn(matrix: StoredArray, column: number): FloatArray {
  checkLimit(matrix.shape[0], LIMITS.stateValues, "rows with coordinates of their own");
  return matrix.read([0, column], [matrix.shape[0], 1]);
}

/** All rows in order, a megabyte at a time. */
export function* rowBatches(matrix: StoredArray): Generator<FloatArray> {
  const [rows, columns] = matrix.shape;
  const batch = Math.ceil(BATCH_VALUES / columns);
  for (let row = 0; row < rows; row += batch) {
    yield matrix.read([row, 0], [Math.min(batch, rows - row), columns]);
  }
}

/** The value of a column that has the same one in every row. */
export function constantOf(matrix: StoredArray, column: number): number | undefined {
  const [first] = matrix.read([0, column], [1, 1]);
  for (const values of rowBatches(submatrix(matrix, [column]))) {
    if (values.some((value) => value !== first)) return undefined;
  }
  return first;
}

// Variables that show others in another shape. Nothing is copied until a box is read.
import { range } from "../../support/arrays.ts";
import { concatenated, stacked } from "../joined_arrays.ts";
import { checkedShape, checkLimit, LIMITS } from "../limits.ts";
import { inShownOrder, type StoredArray } from "../stored_array.ts";
import type { Variable } from "../variable.ts";

/** Variables of one shape, one for each case. */
export function stackedCases(name: string, parts: Variable[]): Variable {
  const [{ shape, dimensions, attributes }] = parts;
  return {
    name,
    shape: [parts.length, ...shape],
    dimensions: [
      { name: "case" },
      ...shape.map((_, axis) => ({ ...dimensions?.[axis], coordinates: undefined })),
    ],
    attributes,
    async open() {
      checkedShape([parts.length, ...shape]);
      const arrays: StoredArray[] = [];
      for (const part of parts) arrays.push(await part.open());
      return stacked(arrays);
    },
  };
}

/** `[a, b, …]` as `[a × b, …]`, which takes over what is stated about the second axis. */
export function mergedFirstAxes(variable: Variable): Variable {
  const [outer, inner, ...rest] = variable.shape;
  checkLimit(outer * inner, LIMITS.cases, "cases");
  return {
    ...variable,
    shape: [outer * inner, ...rest],
    dimensions: variable.dimensions?.slice(1),
    async open() {
      const array = inShownOrder(await variable.open());
      const entries = range(outer).map((index): StoredArray => ({
        ...array,
        shape: [inner, ...rest],
        read: (start, count) => array.read([index, ...start], [1, ...count]),
      }));
      return concatenated(entries, 0);
    },
  };
}

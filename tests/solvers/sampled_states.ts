import { range } from "../../runtime/support/arrays.ts";
import { gridSize, lengthYOf, rowsOf } from "../../systems/grid.ts";

/** A state, from a function that gives every field's value at one point. */
export function sampled(system, valuesAt) {
  const { points, length, fields } = system;
  const grid = range(gridSize(system)).map((i) =>
    valuesAt(i % points * length / points, Math.floor(i / points) * lengthYOf(system) / rowsOf(system))
  );
  return Float64Array.from(fields.flatMap((_, field) => grid.map((values) => values[field])));
}

export const repeated = (state, cases) => Float64Array.from(range(cases).flatMap(() => [...state]));

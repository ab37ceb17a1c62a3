import type { FloatArray } from "../../runtime/support/arrays.ts";
import { withAuxiliary } from "../auxiliary_fields.ts";
import { gridSize } from "../grid.ts";
import type { System } from "../system.ts";
import type { Discretisation } from "./discretisation.ts";
import { discretise } from "./discretise.ts";
import type { Stencil } from "./stencil.ts";

/** du/dt of one state, by plain loops in float64: for checks, where the kernels' speed is not needed. */
export function tendency(system: System, discretisation: Discretisation, state: FloatArray): Float64Array {
  const { points } = system;
  const size = gridSize(system);
  const rows = size / points;
  const apply = (stencil: Stencil, values: FloatArray, out: Float64Array): Float64Array => {
    for (const { dy, dx, weight } of stencil) {
      const shift = (dx % points + points) % points;
      for (let y = 0; y < rows; y++) {
        const from = ((y + dy) % rows + rows) % rows * points;
        for (let x = 0; x < points; x++) out[y * points + x] += weight * values[from + (x + shift) % points];
      }
    }
    return out;
  };
  const allFields = withAuxiliary(system, state);
  const result = new Float64Array(system.fields.length * size);
  discretise(system, discretisation).forEach((terms, target) => {
    for (const { outer, factors } of terms) {
      const product = new Float64Array(size).fill(1);
      for (const { field, stencil, sign } of factors) {
        const values = apply(stencil, allFields.subarray(field * size), new Float64Array(size));
        const keep = sign === "positive" ? Math.max : Math.min;
        for (let i = 0; i < size; i++) product[i] *= sign ? keep(values[i], 0) : values[i];
      }
      apply(outer, product, result.subarray(target * size));
    }
  });
  return result;
}

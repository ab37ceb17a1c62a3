import type { Plane, Tiling } from "../../runtime/kernels/tiling.ts";
import { fixedValues } from "../../systems/auxiliary_fields.ts";
import { rowsOf } from "../../systems/grid.ts";
import type { System } from "../../systems/system.ts";

/** The system's fixed functions on a solver's grid, laid out as a state's fields are, with their halos filled. */
export function fixedPlanes(system: System, points: number, tiling: Tiling, plane: Plane): Float64Array {
  const rows = rowsOf(system, points);
  const wrapped = (index: number, count: number) => (index % count + count) % count;
  const planes = new Float64Array(system.auxiliary.length * plane.size);
  system.auxiliary.forEach((field, channel) => {
    if (field.kind !== "fixed") throw new RangeError(`Finite differences cannot derive ${field.name}`);
    const values = fixedValues(field, system, points, rows);
    for (let lane = 0; lane < plane.lanes; lane++) {
      const tile = lane % (tiling.tilesY * tiling.tilesX);
      const top = Math.floor(tile / tiling.tilesX) * plane.height;
      const left = tile % tiling.tilesX * plane.width;
      for (let y = -plane.haloY; y < plane.height + plane.haloY; y++) {
        for (let x = -plane.haloX; x < plane.width + plane.haloX; x++) {
          const place = channel * plane.size + plane.origin + y * plane.row + x * plane.lanes + lane;
          planes[place] = values[wrapped(top + y, rows) * points + wrapped(left + x, points)];
        }
      }
    }
  });
  return planes;
}

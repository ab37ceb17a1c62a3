// A truth's error rises steadily with the steepness of its fronts, so the roughest cases are the ones to check.
import { type FloatArray, maxAbs, range } from "../../runtime/support/arrays.ts";
import { resampleGrid } from "../../systems/fourier.ts";
import { gridShape, rowsOf } from "../../systems/grid.ts";
import type { System } from "../../systems/system.ts";
import { type Block, stateIn } from "./runs.ts";

/** Of one case, over its whole run. */
export interface Roughness {
  /** The largest difference between neighbouring points. */
  jump: number;
  /** The largest absolute value. */
  size: number;
}

/** A front lasts for many frames, so only the first frames and then every few are looked at. */
const FRAME_STRIDE = 4;

/** Raises each case's roughness to what a block of its frames shows. */
export function measureRoughness(system: System, block: Block, cases: Roughness[]): void {
  for (let frame = 0; frame < block.frames; frame++) {
    const number = block.firstFrame + frame;
    if (number > FRAME_STRIDE && number % FRAME_STRIDE) continue;
    cases.forEach((roughness, slot) => measureState(system, stateIn(block, system, slot, frame), roughness));
  }
}

function measureState(system: System, state: FloatArray, roughness: Roughness): void {
  const { points } = system;
  const fieldSize = rowsOf(system) * points;
  let { jump, size } = roughness;
  for (let row = 0; row < state.length; row += points) {
    const isFirstRow = row % fieldSize === 0;
    const rowAbove = isFirstRow ? row : row - points;
    let left = state[row + points - 1];
    for (let x = 0; x < points; x++) {
      const value = state[row + x];
      jump = Math.max(jump, Math.abs(value - left), Math.abs(value - state[rowAbove + x]));
      size = Math.max(size, Math.abs(value));
      left = value;
    }
  }
  Object.assign(roughness, { jump, size });
}

/** All the cases, taken in turns by their largest jump and by that jump as a share of their own size. */
export function roughestFirst(cases: Roughness[]): number[] {
  const rankedBy = (measure: (roughness: Roughness) => number) =>
    range(cases.length).sort((a, b) => measure(cases[b]) - measure(cases[a]));
  const absolute = rankedBy(({ jump }) => jump);
  const relative = rankedBy(({ jump, size }) => jump / size || 0);
  return [...new Set(absolute.flatMap((caseIndex, rank) => [caseIndex, relative[rank]]))];
}

/** Whether the shortest waves that the grid holds make up more than a hundredth of a state's largest value. */
export function isRough(system: System, state: FloatArray): boolean {
  const shortestWaves = withoutShortestWaves(system, state).map((value, i) => state[i] - value);
  return maxAbs(shortestWaves) > 0.01 * maxAbs(state);
}

/** The state without the top fifth of its modes, which are about as strong as those that its grid has lost. */
export function withoutShortestWaves(system: System, state: FloatArray): Float64Array {
  const shape = gridShape(system);
  const coarser = shape.map((points) => Math.floor(0.8 * points));
  return resampleGrid(resampleGrid(state, shape, coarser), coarser, shape);
}

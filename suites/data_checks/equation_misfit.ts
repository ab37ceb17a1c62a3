// The measurement behind every test of data against an equation: the solver advances one of the data's own
// states by one frame, and its change is compared with the data's.
import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { type FloatArray, maxAbs, range } from "../../runtime/support/arrays.ts";
import { withoutShortestWaves } from "../../solvers/truth/roughness.ts";
import { resampleGrid } from "../../systems/fourier.ts";
import { gridShape } from "../../systems/grid.ts";
import { parametersOf, type System } from "../../systems/system.ts";
import { BATCH, FrameSolver } from "./frame_solver.ts";
import { distance, dot, minus, norm, type TrajectoryData } from "./trajectory_data.ts";

/** The step from `frame` to the next, in one case. */
export interface Place {
  caseIndex: number;
  frame: number;
}

export interface Fit extends Place {
  /** The distance between the data's change and the solver's, as a share of the larger. */
  misfit: number;
  /** The cosine of the angle between the two changes. */
  alignment: number;
  /** The size of the data's change over that of the solver's. */
  pace: number;
  /** How much of `misfit` the solver's own error, or detail that the stored grid has lost, could explain. */
  doubt: number;
}

/** Converged data is below 1e-4, and first-order schemes at their usual steps come to a few per cent. */
export const LARGEST_MISFIT = 0.05;
/** A change below this share of the state is mostly the rounding of the stored values. */
const SMALLEST_CHANGE = 1e-4;
/** Early frames are smooth, and later ones show the viscosity best. The first few already span the run. */
const SHARES_OF_THE_RUN = [0.2, 0, 0.5, 0.05, 1, 0.75, 0.35, 0.1];

/** Up to `count` places in each of the cases. */
export function placesIn(cases: number[], steps: number, count: number): Place[] {
  const evenly = range(count).map((i) => (i + 0.5) / count);
  const frames = new Set(
    [...SHARES_OF_THE_RUN, ...evenly].map((share) => Math.min(Math.floor(share * steps), steps - 1)),
  );
  const chosen = [...frames].slice(0, count).sort((a, b) => a - b);
  return cases.flatMap((caseIndex) => chosen.map((frame) => ({ caseIndex, frame })));
}

/**
 * Leaves out the places where a value is not finite, or where the solver is too slow or blows up. A `careful`
 * measurement takes about ten times as long, and is the only one that sets `doubt`.
 */
export async function measureFits(
  data: TrajectoryData,
  places: Place[],
  { careful = false, target }: { careful?: boolean; target?: CpuTarget } = {},
): Promise<Fit[]> {
  const fits: Fit[] = [];
  const keyOf = ({ caseIndex }: Place) => JSON.stringify(parametersOf(data.systemOf(caseIndex)));
  for (const alike of Map.groupBy(places, keyOf).values()) {
    const system = data.systemOf(alike[0].caseIndex);
    using usual = new FrameSolver(system, alike.length, 0, target);
    using finer = new FrameSolver(system, alike.length, 1, target);
    for (let first = 0; first < alike.length; first += BATCH) {
      const steps = await readSteps(data, alike.slice(first, first + BATCH));
      const states = steps.map(({ before }) => before);
      const changesBy = async (solver: FrameSolver, starts: Float64Array[]) =>
        (await solver.advance(starts)).map((end, i) => longWaves(system, minus(end, starts[i])));
      const changes = await changesBy(usual, states);
      const finerChanges = careful ? await changesBy(finer, states) : changes;
      const smoothChanges = careful
        ? await changesBy(usual, states.map((state) => withoutShortestWaves(system, state)))
        : changes;
      for (const [i, { place, before, after }] of steps.entries()) {
        const theirs = longWaves(system, minus(after, before));
        const ours = finerChanges[i];
        const size = Math.max(norm(theirs), norm(ours), SMALLEST_CHANGE * norm(longWaves(system, before)));
        if (!Number.isFinite(size)) continue;
        const doubt = distance(changes[i], ours) + distance(changes[i], smoothChanges[i]);
        fits.push({
          ...place,
          misfit: size && distance(theirs, ours) / size,
          alignment: dot(theirs, ours) / (norm(theirs) * norm(ours)) || 0,
          pace: norm(theirs) / norm(ours),
          doubt: size && (Number.isFinite(doubt) ? doubt / size : Infinity),
        });
      }
    }
  }
  return fits;
}

async function readSteps(
  data: TrajectoryData,
  places: Place[],
): Promise<{ place: Place; before: Float64Array; after: Float64Array }[]> {
  const steps = [];
  for (const place of places) {
    const before = new Float64Array(await data.read(place.caseIndex, place.frame));
    const after = new Float64Array(await data.read(place.caseIndex, place.frame + 1));
    if (Number.isFinite(maxAbs(before) + maxAbs(after))) steps.push({ place, before, after });
  }
  return steps;
}

/** A stored grid may be too coarse for a shock, and that spoils the short waves first. */
function longWaves(system: System, values: FloatArray): Float64Array {
  const shape = gridShape(system);
  return resampleGrid(values, shape, shape.map((points) => Math.ceil(points / 3)));
}

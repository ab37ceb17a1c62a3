// A count of operations steers the search, so that the same rungs are tried on every machine and on a busy one.
// Which of the best is the cheapest is then settled by the clock. The unit is one tap of a 1D stencil at one point,
// and the other costs were measured against that.
import { sum } from "../../runtime/support/arrays.ts";
import { isSpectral, SCHEMES, type SolverSetting } from "../../solvers/solver_setting.ts";
import { spectralEquation } from "../../solvers/spectral/spectral_equation.ts";
import { countRun, cyclesOf } from "../../solvers/stepping.ts";
import { carriersOf } from "../../systems/galilean.ts";
import { gridSize } from "../../systems/grid.ts";
import { discretise } from "../../systems/stencils/discretise.ts";
import { stateSize, type System } from "../../systems/system.ts";
import type { Placed } from "./rungs.ts";

/** For each value of a frame: storing it, taking it out of the lanes, and shifting it along one axis. */
const STORING = 8;
const UNPACKING = 7;
const SHIFTING = 30;
/** For each value, by the number of dimensions: interpolating to the system's grid. */
const INTERPOLATING = { 1: 4, 2: 20 };
/** Halos and cache misses make a tap dearer in 2D. */
const TAP = { 1: 1, 2: 1.5 };
/** For each evaluation, however small the grid. */
const CALL = 300;
/** For each value and each pass of a Fourier transform. A batch measures 4.4, and a lone case about twice that. */
const TRANSFORMING = 5.5;

/** What steers a ladder's search on one kind of device. Costs are in a unit of its own. */
export interface Pricing {
  costModel(system: System, placed: Placed, frames: number): (setting: SolverSetting) => number;
  /** What a moving frame adds to a run, at the least. */
  shiftingCost(system: System, frames: number): number;
  /** The costs rank settings of one kind well, and different kinds only roughly. */
  kindOf(system: System, placed: Placed): string;
  hasFloat64: boolean;
}

export const CPU_PRICING: Pricing = { costModel, shiftingCost, kindOf, hasFloat64: true };

/** A grid that one case cannot spread over all lanes is a kind of its own: good for a batch, and poor alone. */
function kindOf({ dims }: System, placed: Placed): string {
  if (isSpectral(placed)) return "spectral";
  return placed.points % (dims === 1 ? 16 : 4) ? "stencils in few tiles" : "stencils";
}

/** The operations in a run of one case over `frames`, for any scheme and steps on the grid of `placed`. */
export function costModel(
  system: System,
  placed: Placed,
  frames: number,
): (setting: SolverSetting) => number {
  const evaluation = CALL + evaluationCost(system, placed);
  const emit = emitCost(system, placed) * stateSize(system);
  const output = frames * STORING * stateSize(system) +
    (placed.movingFrame ? shiftingCost(system, frames) : 0);
  return (setting) => {
    const { steps, cycles } = countRun(cyclesOf(system, setting), frames);
    const total = steps * SCHEMES[setting.scheme].evaluations * evaluation + cycles * emit + output;
    return setting.precision === "float64" ? 2 * total : total;
  };
}

function shiftingCost(system: System, frames: number): number {
  return frames * stateSize(system) * carriersOf(system).length * SHIFTING;
}

function evaluationCost(system: System, placed: Placed): number {
  const size = gridSize(system, placed.points);
  if (isSpectral(placed)) {
    const { factors, groups } = spectralEquation(system, placed.points);
    return size * (factors.length + groups.length) * TRANSFORMING * Math.log2(size);
  }
  const terms = discretise(system, placed.discretisation, placed.points).flat();
  const taps = sum(
    terms.map(({ outer, factors }) => outer.length + sum(factors.map(({ stencil }) => stencil.length))),
  );
  return size * TAP[system.dims] * (taps + 3 * system.fields.length);
}

/** For each value of a state that is brought to the system's grid. */
function emitCost(system: System, placed: Placed): number {
  if (isSpectral(placed)) return TRANSFORMING * Math.log2(gridSize(system));
  return UNPACKING + (placed.points === system.points ? 0 : INTERPOLATING[system.dims]);
}

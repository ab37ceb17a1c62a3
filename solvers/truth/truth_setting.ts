import { InputError } from "../../runtime/support/errors.ts";
import { gridShape, gridSize } from "../../systems/grid.ts";
import type { System } from "../../systems/system.ts";
import type { SolverSetting } from "../solver_setting.ts";
import { stableTimeStep } from "../stability.ts";

/** How many times to refine. Each makes the grid about half as fine again, or halves the step. */
export interface Refinement {
  space: number;
  time: number;
}

/** Beyond this many updates of a point, one frame of one case, or its spin-up, takes minutes. */
const MOST_UPDATES_PER_FRAME = 1e10;
const MOST_GRID_VALUES = 2 ** 24;

function hasOnlySmallFactors(length: number): boolean {
  let rest = length;
  for (const prime of [2, 3, 5]) while (rest % prime === 0) rest /= prime;
  return rest === 1;
}

/**
 * The smallest multiple of `unit` from `least` on that suits an FFT. On a rectangle the rows follow in proportion,
 * and a grid up to a third larger is taken if they suit it too.
 */
function spectralPoints(system: System, least: number, unit: number): number {
  const suitable: number[] = [];
  for (
    let points = unit * Math.ceil(least / unit);
    !suitable.length || points <= 4 / 3 * least;
    points += unit
  ) {
    if (gridShape(system, points).every(hasOnlySmallFactors)) return points;
    if (hasOnlySmallFactors(points)) suitable.push(points);
  }
  return suitable[0];
}

/** The longest step, up to `longest`, that divides the time between frames. */
function dividingStep(system: System, longest: number): number {
  return system.dt / Math.max(1, Math.ceil(system.dt / longest - 1e-9));
}

/** The system's amplitude, doubled until it covers the states. So states of about one size share a setting. */
export function designAmplitude(system: System, amplitude: number): number {
  return system.amplitude * 2 ** Math.ceil(Math.log2(Math.max(1, amplitude / system.amplitude)));
}

/** RK4 is explicit, so its step must also shrink with its grid. */
function withStableStep(system: System, setting: SolverSetting, amplitude: number): SolverSetting {
  if (setting.scheme !== "rk4") return setting;
  const stable = 0.95 * stableTimeStep(system, setting, designAmplitude(system, amplitude));
  return { ...setting, dt: Math.min(setting.dt, dividingStep(system, stable)) };
}

/** The setting that ground truth starts from, for initial states up to `amplitude`. */
export function truthSetting(system: System, amplitude: number): SolverSetting {
  // Larger states make steeper and faster fronts.
  const excess = designAmplitude(system, amplitude) / system.amplitude;
  const needed = Math.max(system.points, excess * system.length / system.truth.spacing);
  const dt = dividingStep(system, system.truth.dt / excess);
  const check = (points: number, step: number): void => {
    const values = gridSize(system, points);
    const updates = values * system.dt / step * Math.max(1, system.spinUpSteps);
    if (updates <= MOST_UPDATES_PER_FRAME && values <= MOST_GRID_VALUES) return;
    throw new InputError(
      `Cannot make ground truth for ${system.name}: ` +
        `states up to ${Number(amplitude.toPrecision(3))} need a grid of ${
          Math.ceil(points)
        } points a side, ` +
        "which would take too long. Check the states' units, --length, --nu and --dt",
    );
  };
  check(needed, dt);
  if (system.truth.scheme === "etdrk4") {
    return { scheme: "etdrk4", points: spectralPoints(system, needed, 2), dt, precision: "float64" };
  }
  // On a multiple of the system's grid, frames need no interpolation.
  const points = system.points * Math.ceil(needed / system.points);
  const setting = withStableStep(
    system,
    { scheme: "rk4", discretisation: "central10-skew", points, dt, precision: "float64" },
    amplitude,
  );
  check(points, setting.dt);
  return setting;
}

/** A finer setting than `setting`, for initial states up to `amplitude`. */
export function refined(
  system: System,
  setting: SolverSetting,
  amplitude: number,
  { space, time }: Refinement,
): SolverSetting {
  const least = Math.ceil(setting.points * 1.5 ** space);
  let points = setting.points;
  if (space > 0 && setting.scheme === "rk4") {
    points = Math.max(system.points * Math.floor(least / system.points), points + system.points);
  } else if (space > 0) {
    // A multiple of 8 lets a lone case fill the vector registers.
    points = spectralPoints(system, least, 8);
  }
  return withStableStep(system, { ...setting, points, dt: setting.dt / 2 ** time }, amplitude);
}

/** The cost of one frame of one case, in updates of one value by finite differences. A spectral update costs more. */
export function workOfFrame(system: System, { scheme, points, dt }: SolverSetting): number {
  const updates = system.fields.length * gridSize(system, points) * system.dt / dt;
  return scheme === "rk4" ? updates : 4 * updates;
}

import { InputError } from "../../runtime/support/errors.ts";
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

/** The smallest multiple of `unit` from `least` on that has no prime factor above 5, which suits an FFT. */
function smoothLength(least: number, unit: number): number {
  for (let length = unit * Math.ceil(least / unit);; length += unit) {
    let rest = length;
    for (const prime of [2, 3, 5]) while (rest % prime === 0) rest /= prime;
    if (rest === 1) return length;
  }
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
    const values = points ** system.dims;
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
    return { scheme: "etdrk4", points: smoothLength(Math.ceil(needed), 2), dt, precision: "float64" };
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
    points = smoothLength(least, 8);
  }
  return withStableStep(system, { ...setting, points, dt: setting.dt / 2 ** time }, amplitude);
}

/** The cost of one frame of one case, in updates of one value by finite differences. A spectral update costs more. */
export function workOfFrame(system: System, { scheme, points, dt }: SolverSetting): number {
  const updates = system.fields.length * points ** system.dims * system.dt / dt;
  return scheme === "rk4" ? updates : 4 * updates;
}

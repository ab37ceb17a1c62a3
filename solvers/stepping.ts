// How a solver's steps line up with the frames that it has to deliver.
import { InputError } from "../runtime/support/errors.ts";
import { carriersOf } from "../systems/galilean.ts";
import type { System } from "../systems/system.ts";
import { relaxationOf } from "./finite_difference/relaxation.ts";
import { suitsStencils } from "./finite_difference/stencil_schemes.ts";
import { describeSetting, isSpectral, laterStepsOf, short, type SolverSetting } from "./solver_setting.ts";

/** The steps from one frame that the solver lands on to the next, and how often they are taken. */
export interface Cycle {
  steps: { length: number; count: number }[];
  /** The frames that it gives. Frame i of them, counted from 1, is the state before plus i/`frames` of its change. */
  frames: number;
  /** The last cycle goes on for ever. */
  repeats: number;
}

const MOST_STEPS_PER_FRAME = 1e6;
const MOST_FRAMES_PER_STEP = 1000;
/** Four digits are enough, so that a step or a time can be typed as a message shows it. */
const TYPING_ERROR = 1e-3;

/**
 * A setting's run, cycle by cycle. A step longer than a frame is finished before a change takes effect. A change
 * inside a frame splits it, and each part is divided evenly. Refuses a grid or a step that cannot be used.
 */
export function cyclesOf(system: System, setting: SolverSetting): Cycle[] {
  checkSetting(system, setting);
  // Times are counted in frames here.
  const changes = [{ from: 0, dt: setting.dt }, ...laterStepsOf(setting)].map(({ from, dt }) => ({
    from: snapped(from / system.dt),
    step: nearestStep(dt / system.dt),
  }));
  const divided = (span: number, step: number) => {
    const count = Math.max(1, Math.ceil(snapped(span / step)));
    return { length: system.dt * span / count, count };
  };

  const cycles: Cycle[] = [];
  for (let now = 0; now < Infinity; now += cycles.at(-1)!.frames * cycles.at(-1)!.repeats) {
    const [{ step }, ...coming] = changes.slice(changes.findLastIndex(({ from }) => from <= now));
    const frames = Math.max(1, step);
    const untilChange = (coming.at(0)?.from ?? Infinity) - now;
    if (frames > 1 || untilChange >= 1) {
      const repeats = frames > 1 ? Math.ceil(untilChange / frames) : Math.floor(untilChange);
      cycles.push({ steps: [divided(frames, step)], frames, repeats });
      continue;
    }
    const parts = [{ from: now, step }, ...coming.filter(({ from }) => from < now + 1)];
    const steps = parts.map(({ from, step }, i) => divided((parts[i + 1]?.from ?? now + 1) - from, step));
    cycles.push({ steps, frames: 1, repeats: 1 });
  }
  return cycles;
}

/** The cycle that gives frame `done` + 1: how many of its frames are done, and how many frames it is repeated for. */
export function cycleAfter(cycles: Cycle[], done: number): { index: number; phase: number; left: number } {
  for (let index = 0;; index++) {
    const { frames, repeats } = cycles[index];
    if (done < frames * repeats) return { index, phase: done % frames, left: frames * repeats - done };
    done -= frames * repeats;
  }
}

/** The steps and the cycles that it takes to give the first `frames`. */
export function countRun(cycles: Cycle[], frames: number): { steps: number; cycles: number } {
  const total = { steps: 0, cycles: 0 };
  for (const cycle of cycles) {
    const repeats = Math.max(0, Math.min(cycle.repeats, Math.ceil(frames / cycle.frames)));
    for (const { count } of cycle.steps) total.steps += repeats * count;
    total.cycles += repeats;
    frames -= repeats * cycle.frames;
  }
  return total;
}

/** The whole number that was meant, if one is near. */
function snapped(value: number): number {
  const whole = Math.round(value);
  return Math.abs(value - whole) <= TYPING_ERROR * whole ? whole : value;
}

/** The nearest whole number of frames, or whole fraction of one. */
function nearestStep(frames: number): number {
  return Math.max(1, Math.round(frames)) / Math.max(1, Math.round(1 / frames));
}

function checkSetting(system: System, setting: SolverSetting): void {
  const refuse = (why: string): never => {
    throw new InputError(`Cannot run ${describeSetting(setting)} on ${system.name}: ${why}`);
  };
  if (!Number.isInteger(setting.points) || setting.points < 4) {
    refuse("its grid is too small. Use 4 points or more");
  }
  if (!isSpectral(setting) && !suitsStencils(system)) {
    refuse("finite differences cannot work out its derived fields. Use a spectral scheme, such as krogstad");
  }
  if (setting.movingFrame && carriersOf(system).length === 0) {
    refuse("its terms change in a moving frame. Solve it at rest");
  }
  const later = laterStepsOf(setting);
  if (!later.every(({ from }, i) => from > (later[i - 1]?.from ?? 0) && from < Infinity)) {
    refuse("the times at which its step changes must be positive, and rise. Put them in order");
  }
  for (const { dt } of [setting, ...later]) {
    const frames = dt / system.dt;
    if (!(frames >= 1 / MOST_STEPS_PER_FRAME && frames <= MOST_FRAMES_PER_STEP)) {
      refuse(
        `its step is too far from the ${system.dt} between frames. Use one from ` +
          `${short(system.dt / MOST_STEPS_PER_FRAME)} to ${short(system.dt * MOST_FRAMES_PER_STEP)}, ` +
          "or change --dt",
      );
    }
    if (Math.abs(nearestStep(frames) / frames - 1) > TYPING_ERROR) {
      const nearest = short(system.dt * nearestStep(frames));
      refuse(`its step must be ${system.dt} divided or multiplied by a whole number. Use ${nearest}`);
    }
  }
  if (setting.scheme !== "crank-nicolson") return;
  if (later.length > 0) refuse("Crank-Nicolson keeps one step. Leave out the later ones, or use rk4");
  if (relaxationOf(system, setting).steps > MOST_STEPS_PER_FRAME) {
    refuse("its equations are too stiff to solve. Use fewer points, or etdrk4");
  }
}

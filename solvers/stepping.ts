import { InputError } from "../runtime/support/errors.ts";
import type { System } from "../systems/system.ts";
import { relaxationOf } from "./finite_difference/relaxation.ts";
import { describeSetting, short, type SolverSetting } from "./solver_setting.ts";

/** How a solver's steps line up with the frames. One of the two is 1. */
export interface Stepping {
  stepsPerFrame: number;
  /** Frame i of these, counted from 1, is the state before the step plus i/`framesPerStep` of its change. */
  framesPerStep: number;
}

const MOST_STEPS_PER_FRAME = 1e6;
const MOST_FRAMES_PER_STEP = 1000;

/** Refuses a setting whose grid or step cannot be used. */
export function steppingOf(system: System, setting: SolverSetting): Stepping {
  const refuse = (why: string): never => {
    throw new InputError(`Cannot run ${describeSetting(setting)} on ${system.name}: ${why}`);
  };
  if (!Number.isInteger(setting.points) || setting.points < 4) {
    refuse("its grid is too small. Use 4 points or more");
  }
  const ratio = system.dt / setting.dt;
  if (!(ratio <= MOST_STEPS_PER_FRAME && ratio >= 1 / MOST_FRAMES_PER_STEP)) {
    refuse(
      `its step is too far from the ${system.dt} between frames. Use one from ` +
        `${short(system.dt / MOST_STEPS_PER_FRAME)} to ${short(system.dt * MOST_FRAMES_PER_STEP)}, ` +
        "or change --dt",
    );
  }
  if (setting.scheme === "crank-nicolson") {
    const { steps } = relaxationOf(system, setting);
    if (steps > MOST_STEPS_PER_FRAME) {
      refuse("its equations are too stiff to solve. Use fewer points, or etdrk4");
    }
  }
  const stepsPerFrame = Math.max(1, Math.round(ratio));
  const framesPerStep = Math.max(1, Math.round(1 / ratio));
  // Four digits are enough, so that a step can be typed as a message shows it.
  if (Math.abs(ratio * framesPerStep / stepsPerFrame - 1) > 1e-3) {
    const nearest = short(system.dt * framesPerStep / stepsPerFrame);
    refuse(`its step must be ${system.dt} divided or multiplied by a whole number. Use ${nearest}`);
  }
  return { stepsPerFrame, framesPerStep };
}

/** The exact length of a step. */
export function stepLength(system: System, { stepsPerFrame, framesPerStep }: Stepping): number {
  return system.dt * framesPerStep / stepsPerFrame;
}

// Tells a scheme that blows up from an equation that does. A scheme's blow-up moves or goes when the step is
// halved. An equation's stays at the same time, and runs of different fineness agree on the way up.
import { maxAbs } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { resampleGrid } from "../../systems/fourier.ts";
import { gridShape, rowsOf } from "../../systems/grid.ts";
import { describeSetting, type SolverSetting } from "../solver_setting.ts";
import { blockFramesFor, type CaseBlewUp, LARGEST_VALUE, stateIn, uncheckedRun } from "./runs.ts";
import type { TruthJob } from "./truth_job.ts";
import { refined } from "./truth_setting.ts";

/**
 * - `sudden`: it comes within so few steps that it cannot be timed.
 * - `step`: the time of the blow-up depends on the time step.
 * - `grid`: it does not, and nothing else is known, so the grid may be too coarse.
 * - `unbounded`: the solution itself grows without bound.
 * - `ill-posed`: the finer the grid, the sooner it comes.
 */
export type BlowUpCause = "sudden" | "step" | "grid" | "unbounded" | "ill-posed";

export interface BlowUpFinding {
  cause: BlowUpCause;
  setting: SolverSetting;
  caseIndex: number;
  time: number;
}

/** No solver setting can help. */
export class EquationBlowsUp extends InputError {}

const FEWEST_STEPS = 20;
/** Two times, or two sizes, are the same if they are within this share. */
const SAME = 0.1;
/** The solution is unbounded if two runs agree until it is this many times its usual size. */
const GROWTH = 10;
const MUCH_SOONER = 0.8;

/** Runs the case that blew up again, with a frame for every step, and then with a shorter step and a finer grid. */
export async function examineBlowUp(
  job: TruthJob,
  { setting, caseIndex, frame }: CaseBlewUp,
): Promise<BlowUpFinding> {
  const { dt, amplitude } = job.system;
  const initial = await job.initial(caseIndex);
  const usualSize = Math.max(maxAbs(initial), amplitude);
  const steps = Math.ceil((1 + 2 * SAME) * frame * dt / setting.dt);

  /** The largest value after each of the first setting's steps, up to the blow-up. */
  const sizesWith = async (space: number, time: number): Promise<number[]> => {
    const tried = refined({ ...job.system, dt: setting.dt }, setting, usualSize, { space, time });
    // Frames on the solver's own grid miss no narrow peak.
    const { points } = tried;
    const system = {
      ...job.system,
      points,
      ...job.system.pointsY && { pointsY: rowsOf(job.system, points) },
      dt: setting.dt,
    };
    const onItsGrid = {
      system,
      target: job.target,
      initial: () => resampleGrid(initial, gridShape(job.system), gridShape(system)),
    };
    const plan = { cases: [0], steps, blockFrames: blockFramesFor(system, tried, 1, steps) };
    const sizes: number[] = [];
    for await (const block of uncheckedRun(onItsGrid, tried, plan)) {
      for (let i = 0; i < block.frames; i++) {
        const size = maxAbs(stateIn(block, system, 0, i));
        if (!(size < LARGEST_VALUE)) return sizes;
        sizes.push(size);
      }
    }
    return sizes;
  };
  const isSame = (a: number, b: number) => Math.abs(a - b) <= SAME * b;
  const found = (cause: BlowUpCause, sizes: number[]): BlowUpFinding => {
    return { cause, setting, caseIndex, time: (sizes.length + 1) * setting.dt };
  };

  const asItWas = await sizesWith(0, 0);
  if (asItWas.length < FEWEST_STEPS) return found("sudden", asItWas);
  const shorterStep = await sizesWith(0, 1);
  if (!isSame(shorterStep.length, asItWas.length)) return found("step", asItWas);
  const finerGrid = await sizesWith(1, 1);
  if (finerGrid.length < MUCH_SOONER * shorterStep.length) return found("ill-posed", finerGrid);
  const agreeWhenLarge = asItWas.some((size, step) =>
    size > GROWTH * usualSize && isSame(finerGrid[step], size)
  );
  const isUnbounded = agreeWhenLarge && isSame(finerGrid.length, asItWas.length);
  return isUnbounded ? found("unbounded", finerGrid) : found("grid", asItWas);
}

export function dependsOnStep(cause: BlowUpCause): boolean {
  return cause === "sudden" || cause === "step";
}

/** For a cause that two settings in a row have shown, or else for the last setting that could be afforded. */
export function blowUpError(
  job: TruthJob,
  { cause, setting, caseIndex, time }: BlowUpFinding,
  isConfirmed: boolean,
): InputError {
  const { system, drawn, caller, firstCase = 0 } = job;
  const which = `case ${firstCase + caseIndex}`;
  const when = `near t = ${Number(time.toPrecision(3))}, in frame ${Math.ceil(time / system.dt - 1e-9)}`;
  const refuse = (rest: string) =>
    new (isConfirmed ? EquationBlowsUp : InputError)(`Cannot solve ${system.name}: ${rest}`);
  if (isConfirmed && cause === "unbounded") {
    const remedy = drawn
      ? "Give the equation's file a trainingState (and testSeed, if it has one) that draws states from which the " +
        "solution stays bounded"
      : "Start from other states, or ask for fewer steps";
    return refuse(
      `the equation itself blows up from these states: ${which} grows without bound ${when}, however fine the ` +
        `grid and the step. ${remedy}`,
    );
  }
  if (isConfirmed) {
    return refuse(
      `the equation seems ill-posed: the finer the grid, the sooner ${which} blows up, whatever the step. ` +
        "Check the signs of its highest derivatives. If they are right, state a finer truth() in its file",
    );
  }
  const more = {
    command: "raise --effort",
    library: "raise the effort",
    study: "state a finer truth() in its file",
  };
  const evidence = dependsOnStep(cause)
    ? "That time still depends on the step, so the equation may only be too stiff. Check its terms and the " +
      "states' units"
    : "A shorter step does not help, so the solution may stop being smooth there, as at a shock with no " +
      "viscosity. Add some, stop before then";
  return refuse(
    `${which} blows up ${when}, even with ${describeSetting(setting)}, and finer runs would take too long. ` +
      `${evidence}, or ${more[caller]}`,
  );
}

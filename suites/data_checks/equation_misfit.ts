import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { type FloatArray, maxAbs, range, sum } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { solverContender } from "../../solvers/solver.ts";
import { truthSetting } from "../../solvers/truth/truth.ts";
import type { Rollout } from "../../systems/contender.ts";
import { resample } from "../../systems/fourier.ts";
import { stateSize, type System } from "../../systems/system.ts";
import type { FrameReader } from "./frame_shift.ts";

const CASES = 2;
/** Updates of a point in one frame. Beyond this, the check would hold the scoring up. */
const MOST_WORK = 2e7;
/** Early frames are smooth, and later ones show the viscosity best. */
const SHARES_OF_THE_RUN = [0, 0.05, 0.2, 0.5];

const dot = (a: Float64Array, b: Float64Array): number => sum(a.map((value, i) => value * b[i]));
const minus = (a: FloatArray, b: FloatArray): Float64Array =>
  Float64Array.from(a, (value, i) => value - b[i]);

/**
 * Runs the converged solver for one frame from a few of the data's own states. `misfit` is the median distance
 * between its change and the data's, as a share of the larger. `dt` is given if another one would explain that.
 */
export async function equationMisfit(
  system: System,
  read: FrameReader,
  { cases, steps }: { cases: number; steps: number },
  target: CpuTarget,
): Promise<{ misfit: number; dt?: number } | undefined> {
  const frames = [...new Set(SHARES_OF_THE_RUN.map((share) => Math.floor(share * steps)))];
  const size = stateSize(system);
  const places = range(Math.min(cases, CASES)).flatMap((caseIndex) =>
    frames.map((frame) => ({ caseIndex, frame }))
  );
  const [before, after] = range(2).map(() => new Float64Array(places.length * size));
  for (const [i, { caseIndex, frame }] of places.entries()) {
    before.set(await read(caseIndex, frame), i * size);
    after.set(await read(caseIndex, frame + 1), i * size);
  }
  const solved = await solveOneFrame(system, before, target);
  if (!solved) return undefined;

  // A stored grid may be too coarse for a shock, and that spoils the short waves first.
  const longWaves = (values: Float64Array, i: number) =>
    resample(
      values.subarray(i * size, (i + 1) * size),
      system.dims,
      system.points,
      Math.ceil(system.points / 3),
    );
  const changes = [minus(after, before), minus(solved, before)];
  const fits = places.map((_, i) => {
    const [theirs, ours] = changes.map((change) => longWaves(change, i));
    const gap = minus(theirs, ours);
    const [tt, oo, to] = [dot(theirs, theirs), dot(ours, ours), dot(theirs, ours)];
    const misfit = Math.sqrt(dot(gap, gap) / Math.max(tt, oo)) || 0;
    const pace = Math.sqrt(tt / oo);
    const onlyPaceDiffers = to / Math.sqrt(tt * oo) > 0.95 && 1 - Math.min(pace, 1 / pace) > 0.8 * misfit;
    return { misfit, dt: onlyPaceDiffers ? system.dt * pace : undefined };
  });
  return fits.sort((a, b) => a.misfit - b.misfit)[(fits.length - 1) >> 1];
}

/** Nothing if the solver would take long, or blows up. */
async function solveOneFrame(
  system: System,
  states: Float64Array,
  target: CpuTarget,
): Promise<FloatArray | undefined> {
  let rollout: Rollout | undefined;
  try {
    const setting = truthSetting(system, maxAbs(states));
    if (setting.points ** system.dims * system.dt / setting.dt > MOST_WORK) return undefined;
    rollout = await solverContender(system, setting, target).open({
      cases: states.length / stateSize(system),
      frames: 1,
    });
    await rollout.start(states);
    return (await rollout.advance(1)).slice();
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  } finally {
    rollout?.close();
  }
}

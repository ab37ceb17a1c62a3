import { secondsSince } from "../../runtime/support/clock.ts";
import type { Contender, Rollout } from "../../systems/contender.ts";
import type { System } from "../../systems/system.ts";
import { rolloutSize, type Truth } from "../accuracy/roll_out.ts";

/** What every timed run of a race does, and for how long at a time. */
export interface TimedRunSetup {
  system: System;
  states: Pick<Truth, "initial">;
  steps: number;
  sampleSeconds: number;
}

/** Quick work is repeated until it fills this share of `sampleSeconds`. */
export const SHORTEST_SHARE = 0.4;
/** One call is cut short only beyond this many `sampleSeconds`, where a GPU's cost of reading back is small. */
const LONGEST_CALL = 5;
/** A whole step of the ladder's longest. */
const FEWEST_STEPS = 20;
const WARM_UPS = { least: 3, most: 8 };

/** One contender on one workload, set up and warm. */
export interface TimedRun {
  rollout: Rollout;
  initial: Float64Array;
  cases: number;
  frames: number;
  setupSeconds: number;
  /** A sample is `repeats` rollouts of `steps`. */
  steps: number;
  repeats: number;
}

/** The rollout stays open until `resources` is disposed of. */
export async function openTimedRun(
  contender: Contender & { members?: number },
  cases: number,
  { system, states, steps, sampleSeconds }: TimedRunSetup,
  resources: DisposableStack,
): Promise<TimedRun> {
  const size = rolloutSize(system, cases, steps, contender.members);
  const initial = await states.initial(0, cases);
  const started = performance.now();
  const rollout = resources.adopt(await contender.open(size), (rollout) => rollout.close());
  const timedRun = { rollout, initial, ...size, setupSeconds: secondsSince(started), steps, repeats: 1 };
  await shortenSlowCall(timedRun, sampleSeconds);
  await warmUp(timedRun, sampleSeconds);
  return timedRun;
}

/** The seconds that one sample takes, and what they come to for one case over `wholeSteps`. */
export async function sampleTimedRun(
  timedRun: TimedRun,
  wholeSteps: number,
): Promise<{ seconds: number; aCase: number }> {
  const started = performance.now();
  let starting = 0;
  for (let i = 0; i < timedRun.repeats; i++) {
    const began = performance.now();
    await timedRun.rollout.start(timedRun.initial);
    starting += secondsSince(began);
    await advance(timedRun);
  }
  // A rollout starts once however long it is, so only its steps are scaled up.
  const seconds = secondsSince(started);
  const whole = starting + (seconds - starting) * wholeSteps / timedRun.steps;
  return { seconds, aCase: whole / (timedRun.repeats * timedRun.cases) };
}

/** From the initial states to the last frame on the system's grid. Gives the steps done before `deadline`. */
async function run(timedRun: TimedRun, deadline?: number): Promise<number> {
  await timedRun.rollout.start(timedRun.initial);
  return advance(timedRun, deadline);
}

async function advance({ rollout, frames, steps }: TimedRun, deadline = Infinity): Promise<number> {
  let done = 0;
  do {
    const count = Math.min(frames, steps - done);
    await rollout.advance(count);
    done += count;
  } while (done < steps && performance.now() < deadline);
  return done;
}

/** A run can only stop between calls, and on a slow device one call's frames could take minutes. */
async function shortenSlowCall(timedRun: TimedRun, sampleSeconds: number): Promise<void> {
  const isSlow = async (steps: number) => {
    const started = performance.now();
    await run({ ...timedRun, steps });
    return secondsSince(started) >= LONGEST_CALL * sampleSeconds;
  };
  for (let steps = FEWEST_STEPS; steps < Math.min(timedRun.frames, timedRun.steps); steps *= 2) {
    // The first try may have been cold, or interrupted.
    if (await isSlow(steps) && await isSlow(steps)) timedRun.steps = steps;
  }
}

/** Unrecorded runs. The fastest settles how much work makes a sample, since any one may be interrupted. */
async function warmUp(timedRun: TimedRun, sampleSeconds: number): Promise<void> {
  let secondsAStep = Infinity;
  let steps = 0;
  for (let runs = 1; runs <= WARM_UPS.most; runs++) {
    const started = performance.now();
    const done = await run(timedRun, started + 1000 * sampleSeconds);
    secondsAStep = Math.min(secondsAStep, secondsSince(started) / done);
    steps = Math.max(steps, done);
    if (runs >= WARM_UPS.least && runs * steps * secondsAStep >= sampleSeconds) break;
  }
  timedRun.steps = steps;
  timedRun.repeats = Math.ceil(SHORTEST_SHARE * sampleSeconds / Math.max(steps * secondsAStep, 1e-6));
}

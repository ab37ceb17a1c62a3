import { secondsSince } from "../../runtime/support/clock.ts";
import type { Contender, Rollout, RolloutSize } from "../../systems/contender.ts";
import type { System } from "../../systems/system.ts";
import { rolloutSize, type Truth } from "../accuracy/roll_out.ts";
import type { Capacity } from "./capacity.ts";

/** The work that every contender is timed on, and for how long at a time. */
export interface TimedRunSetup {
  system: System;
  states: Pick<Truth, "initial">;
  /** How many cases `states` holds, if a batch may be larger. They are then repeated to fill it. */
  stateCount?: number;
  steps: number;
  sampleSeconds: number;
  /** That of the contender's device. The default is a CPU's. */
  capacity?: Capacity;
}

export interface TimeableContender extends Contender {
  /** An ensemble runs this many rollouts for each case. */
  members?: number;
  /** Whether later frames cost less than the first ones, so that a rollout cut short would overstate its time. */
  speedsUp?: boolean;
}

/** Quick work is repeated until it fills this share of `sampleSeconds`. */
export const SHORTEST_SHARE = 0.4;
/** A GPU's cost of reading back weighs on a short call. So one is cut only beyond this many samples, or seconds. */
const LONGEST_CALL = { samples: 5, seconds: 0.04 };
/** A contender that speeds up is cut short only after this many times as long as the others. */
const PATIENCE = 25;
/** A solver's longest step spans this many frames, so a shorter rollout would overstate its cost. */
export const FEWEST_STEPS = 20;
/** Unrecorded runs: `first` of them to compare batch sizes, and `least` to `most` in all before any sample. */
const WARM_UPS = { first: 2, least: 3, most: 8 };

/** One contender, set up to be timed on a number of cases. */
export class TimedRun {
  readonly cases: number;
  /** The frames in one call. */
  readonly frames: number;
  readonly setupSeconds: number;
  /** A sample is `repeats` rollouts of `steps`. */
  steps: number;
  repeats = 1;
  /** For one case over the whole run, by the fastest unrecorded run so far. */
  estimatedSeconds = Infinity;

  readonly #rollout: Rollout;
  readonly #initial: Float64Array;
  readonly #setup: TimedRunSetup;
  /** A model that makes several frames at once pays for all of them when the first is asked for. */
  readonly #framesACall: number;
  /** A rollout that lasts longer is cut short. */
  readonly #limitSeconds: number;
  readonly #warmUps: { seconds: number; steps: number }[] = [];

  private constructor(
    rollout: Rollout,
    initial: Float64Array,
    setup: TimedRunSetup,
    { framesACall = 1, speedsUp }: TimeableContender,
    { cases, frames, setupSeconds }: RolloutSize & { setupSeconds: number },
  ) {
    this.#limitSeconds = setup.sampleSeconds * (speedsUp ? PATIENCE : 1);
    this.#rollout = rollout;
    this.#initial = initial;
    this.#setup = setup;
    this.#framesACall = framesACall;
    this.cases = cases;
    this.frames = frames;
    this.setupSeconds = setupSeconds;
    this.steps = setup.steps;
  }

  /** Sets the contender up, and runs it just enough for `estimatedSeconds`. The caller closes it. */
  static async open(contender: TimeableContender, cases: number, setup: TimedRunSetup): Promise<TimedRun> {
    const size = rolloutSize(
      setup.system,
      cases,
      setup.steps,
      contender.members,
      setup.capacity?.valuesAtATime,
    );
    const initial = await initialStates(cases, setup);
    const started = performance.now();
    const rollout = await contender.open(size);
    const setupSeconds = secondsSince(started);
    const run = new TimedRun(rollout, initial, setup, contender, { ...size, setupSeconds });
    try {
      await run.#shortenSlowCall();
      while (run.#warmUps.length < WARM_UPS.first) await run.#runUnrecorded();
    } catch (error) {
      run.close();
      throw error;
    }
    return run;
  }

  /** The fastest unrecorded run settles how much work makes a sample, since any one may be interrupted. */
  async warmUp(): Promise<void> {
    const { sampleSeconds } = this.#setup;
    const warmUps = this.#warmUps;
    const mostSteps = () => Math.max(...warmUps.map(({ steps }) => steps));
    const runSeconds = () => mostSteps() * Math.min(...warmUps.map(({ seconds, steps }) => seconds / steps));
    const isWarm = () => warmUps.length >= WARM_UPS.least && warmUps.length * runSeconds() >= sampleSeconds;
    while (warmUps.length < WARM_UPS.most && !isWarm()) await this.#runUnrecorded();
    this.steps = mostSteps();
    this.repeats = Math.ceil(SHORTEST_SHARE * sampleSeconds / Math.max(runSeconds(), 1e-6));
  }

  /** The seconds that one sample takes, and what they come to for one case over the whole run. */
  sample(): Promise<{ seconds: number; caseSeconds: number }> {
    return this.#run(this.steps, this.repeats);
  }

  close(): void {
    this.#rollout.close();
  }

  /** From the initial states to frame `steps` on the system's grid, `repeats` times over. */
  async #run(
    steps: number,
    repeats = 1,
    limitSeconds = Infinity,
  ): Promise<{ seconds: number; steps: number; caseSeconds: number }> {
    // A model in another process reads its own clock, so that passing frames to us is not held against it.
    const { starting, advancing, done } = this.#rollout.timeItself
      ? { ...await this.#rollout.timeItself(this.#initial, steps, repeats), done: steps }
      : await this.#timeHere(steps, repeats, limitSeconds);
    // A rollout starts once however long it is, so only its steps are scaled up.
    const calls = (frames: number) => Math.ceil(frames / this.#framesACall);
    const wholeSeconds = starting + advancing * calls(this.#setup.steps) / calls(done);
    return { seconds: starting + advancing, steps: done, caseSeconds: wholeSeconds / (repeats * this.cases) };
  }

  /** A rollout ends early with the first call that goes beyond `limitSeconds`. */
  async #timeHere(
    steps: number,
    repeats: number,
    limitSeconds: number,
  ): Promise<{ starting: number; advancing: number; done: number }> {
    const started = performance.now();
    let starting = 0;
    let done = 0;
    for (let i = 0; i < repeats; i++) {
      const began = performance.now();
      await this.#rollout.start(this.#initial);
      starting += secondsSince(began);
      done = 0;
      do {
        const frames = Math.min(this.frames, steps - done);
        await this.#rollout.advance(frames);
        done += frames;
      } while (done < steps && secondsSince(began) < limitSeconds);
    }
    return { starting, advancing: secondsSince(started) - starting, done };
  }

  async #runUnrecorded(): Promise<void> {
    const run = await this.#run(this.steps, 1, this.#limitSeconds);
    this.#warmUps.push(run);
    this.estimatedSeconds = Math.min(this.estimatedSeconds, run.caseSeconds);
  }

  /** A run can only stop between calls, and on a slow device one call's frames could take minutes. */
  async #shortenSlowCall(): Promise<void> {
    const limit = this.#limitSeconds;
    const slowSeconds = Math.max(limit, Math.min(LONGEST_CALL.samples * limit, LONGEST_CALL.seconds));
    const isSlow = async (steps: number) => (await this.#run(steps)).seconds >= slowSeconds;
    // A model that times itself does its whole rollout in one call.
    const longestCall = this.#rollout.timeItself ? Infinity : this.frames;
    for (
      let steps = Math.min(FEWEST_STEPS, this.frames);
      steps < Math.min(longestCall, this.steps);
      steps *= 2
    ) {
      // The first try may have been cold, or interrupted.
      if (await isSlow(steps) && await isSlow(steps)) this.steps = steps;
    }
  }
}

async function initialStates(
  cases: number,
  { states, stateCount = cases }: TimedRunSetup,
): Promise<Float64Array> {
  const distinct = await states.initial(0, Math.min(cases, stateCount));
  if (cases <= stateCount) return distinct;
  const initial = new Float64Array(cases * distinct.length / stateCount);
  for (let start = 0; start < initial.length; start += distinct.length) {
    initial.set(distinct.subarray(0, initial.length - start), start);
  }
  return initial;
}

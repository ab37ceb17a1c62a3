import type { FloatArray } from "../runtime/support/arrays.ts";

/** Anything that turns initial states into trajectories: a solver setting, a network, a user's function. */
export interface Contender {
  /** How many true frames from before the initial state `start` must be given. The default is none. */
  pastFrames?: number;
  /** For a model that gives several frames at once. A rollout costs it a whole number of calls. */
  framesACall?: number;
  /** Does the set-up (compiling, allocating, starting threads), which is timed apart from the rollout. */
  open(size: RolloutSize): Promise<Rollout>;
}

export interface RolloutSize {
  /** The most cases that one `start` is given. */
  cases: number;
  /** The most frames that one `advance` is asked for. Memory grows with cases × frames. */
  frames: number;
}

/** Trajectories in progress, handed over a few frames at a time. It can be started again and again. */
export interface Rollout {
  /**
   * Begins from `[case, field, (y,) x]` on the system's grid. `past` holds the true frames that lead up to it, as
   * `[case, frame, field, (y,) x]`, oldest first. A contender uses the newest `pastFrames` of them.
   */
  start(initial: FloatArray, past?: FloatArray): Promise<void>;
  /**
   * The next frames, one every Δt and without frame 0, as `[case, frame, field, (y,) x]` for the cases that
   * were started. It resolves once the device has finished. The array is valid until the next call.
   */
  advance(frames: number): Promise<FloatArray>;
  /**
   * A rollout in another process has this, so that the traffic between the processes is not held against it. It
   * does `repeats` whole rollouts there, each a `start` and then `steps` frames, and compiles before its clock
   * starts. It needs no past frames. Afterwards the rollout must be started again.
   */
  timeItself?(initial: FloatArray, steps: number, repeats: number): Promise<RolloutSeconds>;
  close(): void;
}

/** Summed over the repeats. */
export interface RolloutSeconds {
  starting: number;
  advancing: number;
}

/** A copy of some frames of each case of `[case, frame, field, (y,) x]`. `state` counts the values in a frame. */
export function framesOfCases(
  trajectories: FloatArray,
  { cases, state }: { cases: number; state: number },
  firstFrame: number,
  frames: number,
): Float64Array {
  const part = new Float64Array(cases * frames * state);
  for (let c = 0; c < cases; c++) {
    const from = c * trajectories.length / cases + firstFrame * state;
    part.set(trajectories.subarray(from, from + frames * state), c * frames * state);
  }
  return part;
}

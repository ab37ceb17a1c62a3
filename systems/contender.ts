import type { FloatArray } from "../runtime/support/arrays.ts";

/** Anything that turns initial states into trajectories: a solver setting, a network, a user's function. */
export interface Contender {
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
  /** Begins from `[case, field, (y,) x]` on the system's grid. */
  start(initial: FloatArray): Promise<void>;
  /**
   * The next frames, one every Δt and without frame 0, as `[case, frame, field, (y,) x]` for the cases that
   * were started. It resolves once the device has finished. The array is valid until the next call.
   */
  advance(frames: number): Promise<FloatArray>;
  close(): void;
}

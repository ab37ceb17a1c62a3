import type { FloatArray } from "../../runtime/support/arrays.ts";

/** A model that maps the last few states to the state one Δt later. */
export interface Stepper {
  /** How many states a window holds. The default is 1. A rollout starts with copies of the initial state. */
  history?: number;
  /** The type of the windows. The default is `float64`. */
  precision?: "float32" | "float64";
  /** Model options, for a model of another shape, such as `{ inputFrames: 4, output: "increment" }`. */
  fairstep?: Record<string, string | number | ArrayLike<number>>;
  /**
   * From `[case, history, field, (y,) x]`, oldest state first, to `[case, field, (y,) x]`. `grid` is given only
   * with the option `grid: "input"`.
   */
  step(windows: FloatArray, cases: number, grid?: FloatArray): ArrayLike<number> | Promise<ArrayLike<number>>;
  /** Called when a rollout is closed. */
  close?(): void;
}

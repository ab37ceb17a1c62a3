import type { FloatArray } from "../../../runtime/support/arrays.ts";
import type { Runnable } from "../../../runtime/support/clock.ts";

/** Results by name, for comparison with another implementation's. */
export type Outputs = Record<string, FloatArray>;

export interface CheckedWork extends Runnable {
  /** The same answers however often `run` was called before. */
  outputs(): Promise<Outputs>;
}

import type * as tf from "@tensorflow/tfjs";
import type { Field } from "../../runtime/devices/tfjs/layout.ts";

/** A time-stepping scheme on its own grid. It takes and gives fields on the system's. */
export interface Scheme {
  load(initial: Field): tf.Tensor[];
  step(state: tf.Tensor[]): tf.Tensor[];
  /** A step of any length, in a scheme whose settings can have `laterSteps`. */
  stepOf?(length: number): Scheme["step"];
  emit(state: tf.Tensor[]): Field;
  /** The most numbers that one case has in any tensor of a step. */
  values: number;
}

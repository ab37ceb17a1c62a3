import * as tf from "@tensorflow/tfjs";
import { messageOf, type RunError } from "../../support/errors.ts";
import type { Device } from "../device.ts";
import { deviceFailure } from "../device_failure.ts";

export interface Limits {
  /** The most numbers in one tensor. */
  values: number;
  /** The most cases × points in one batch. */
  points: number;
}

export interface Driver {
  name: "tensorflow";
  device: Device;
  limits: Limits;
}

/** A grid of workgroups may be this long on any device, and cases lie along one of its axes. */
const MOST_CASES = 65535;

/** The only way to TensorFlow's device: it frees temporaries and explains failures. */
export class Backend {
  constructor(readonly driver: Driver) {}

  /** How many cases fit one batch, if the largest tensor holds `values` numbers for each. */
  casesThatFit(points: number, values: number): number {
    const { limits } = this.driver;
    return Math.floor(Math.min(MOST_CASES, limits.values / values, limits.points / points));
  }

  /** Queues work. Only the tensors that it returns or keeps outlive it. */
  run<T extends tf.TensorContainer>(work: () => T): T {
    try {
      return tf.tidy(work);
    } catch (error) {
      throw /TF_Status/.test(messageOf(error)) ? this.explain(messageOf(error)) : error;
    }
  }

  /** Waits for the device, and fetches the new tensor that `make` returns. */
  async read(make: () => tf.Tensor): Promise<Float32Array> {
    const tensor = this.run(() => tf.clone(make()));
    const values = await tensor.data<"float32">().catch(messageOf);
    tensor.dispose();
    if (typeof values === "string") throw this.explain(values);
    // TensorFlow.js may still hold this array as the tensor's own.
    return values.slice();
  }

  private explain(cause: string): RunError {
    return deviceFailure("tensorflow", this.driver.device, cause);
  }
}

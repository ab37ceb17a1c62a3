import * as tf from "@tensorflow/tfjs";
import { messageOf, RunError } from "../../support/errors.ts";
import type { Device, GpuEngineName } from "../device.ts";

export interface Limits {
  /** The most numbers in one tensor. */
  values: number;
  /** The most cases × points in one batch. */
  points: number;
  /** The same, for a batch that gradients are summed over. */
  trainingPoints: number;
}

/** What sets one TensorFlow.js back end apart from the other. */
export interface Driver {
  name: GpuEngineName;
  device: Device;
  limits: Limits;
  /** Why the device cannot be trusted any more, if it cannot. WebGPU reports that late, and not by throwing. */
  failure?(): Promise<string | undefined>;
}

/** A grid of workgroups may be this long on any device, and cases lie along one of its axes. */
const MOST_CASES = 65535;

/** The only way to a device: it selects the back end, frees temporaries and explains failures. */
export class Backend {
  constructor(readonly driver: Driver) {}

  /** How many cases fit one batch, if the largest tensor holds `values` numbers for each. */
  casesThatFit(points: number, values: number, use: "rollout" | "training"): number {
    const { limits } = this.driver;
    const mostPoints = use === "training" ? limits.trainingPoints : limits.points;
    return Math.floor(Math.min(MOST_CASES, limits.values / values, mostPoints / points));
  }

  /** Queues work. Only the tensors that it returns or keeps outlive it. */
  run<T extends tf.TensorContainer>(work: () => T): T {
    // For a back end that is already open, this takes effect before the promise settles.
    if (tf.getBackend() !== this.driver.name) void tf.setBackend(this.driver.name);
    try {
      return tf.tidy(work);
    } catch (error) {
      const fromDevice = (error as Error).name === "OperationError" || /TF_Status/.test(messageOf(error));
      throw fromDevice ? this.explain(messageOf(error)) : error;
    }
  }

  /** Waits for the device, and fetches the new tensor that `make` returns. */
  async read(make: () => tf.Tensor): Promise<Float32Array> {
    const tensor = this.run(() => tf.clone(make()));
    const values = await tensor.data<"float32">().catch(messageOf);
    tensor.dispose();
    const failure = await this.driver.failure?.();
    if (failure !== undefined) throw this.explain(failure);
    if (typeof values === "string") throw this.explain(values);
    // TensorFlow.js may still hold this array as the tensor's own.
    return values.slice();
  }

  private explain(cause: string): RunError {
    const { name, device } = this.driver;
    const [what, remedy] = /\bOOM\b|memory/i.test(cause)
      ? ["its memory is full", "Close other programs that use it, ask for fewer cases, or use a CPU engine"]
      : ["the device was lost or failed", "Run the command again, or use another engine"];
    return new RunError(
      `Cannot go on with the ${name} engine on ${device.description}: ${what} ` +
        `(${cause.replace(/\s+/g, " ").trim()}). ${remedy}. Training resumes from its last checkpoint`,
    );
  }
}

// All that the host tells the device for one update goes up as one message: a few numbers, the batch's slots, the
// restarts since the last message, and any targets.
import type { Gpu } from "../../../runtime/devices/webgpu/gpu.ts";
import { sumsOf } from "../../../runtime/devices/webgpu/tasks/sums.ts";
import type { Launch } from "../../../runtime/devices/webgpu/tasks/task.ts";
import { maxAbs } from "../../../runtime/support/arrays.ts";
import { noiseModel } from "../../losses/objective.ts";
import { stateSizeOf } from "../../networks/network.ts";
import type { WebgpuResources } from "../../operations/webgpu_interface.ts";
import type { TrainerSpec, Update } from "../engine.ts";

/** The last four belong to the `posterior` objective, and are otherwise zero. All but its weight sum over the steps. */
const SCALARS = [
  "steps",
  "dt",
  "rate",
  "betaRate",
  "clip",
  "likelihoodWeight",
  "noiseRate",
  "noiseCount",
  "priors",
] as const;
type Scalar = typeof SCALARS[number];

/** A restart is its slot, where its values start, how many there are, and its limit. */
const RESTART_LENGTH = 4;

/** WGSL need not keep an infinity. */
const NO_CLIP = 3e38;

/** One of the update's numbers, as WGSL. */
export function scalar(name: Scalar): string {
  return `bitcast<f32>(message[${SCALARS.indexOf(name)}])`;
}

/** The slot of a case of the batch, as WGSL. */
export function slotOf(inBatch: string): string {
  return `message[${SCALARS.length}u + ${inBatch}]`;
}

interface Restart {
  window: Float32Array;
  /** The slot keeps its window if |u| is below this, which is 0 for a restart that always happens. */
  limit: number;
}

export class Message {
  /** The most numbers in one. */
  readonly length: number;
  private readonly restartsAt: number;
  private readonly targetsAt: number;
  private readonly windowSize: number;
  private readonly floats: Float32Array;
  private readonly integers: Uint32Array;
  /** By slot. */
  private readonly restarts = new Map<number, Restart>();

  constructor(private readonly spec: TrainerSpec) {
    const { network, batch, unroll, loss } = spec;
    this.windowSize = network.history * stateSizeOf(network);
    this.restartsAt = SCALARS.length + batch;
    this.targetsAt = this.restartsAt + RESTART_LENGTH * batch;
    const targets = loss.takesTargets ? unroll * stateSizeOf(network) : 0;
    this.length = this.targetsAt + batch * (targets + this.windowSize);
    this.floats = new Float32Array(this.length);
    this.integers = new Uint32Array(this.floats.buffer);
  }

  get hasRestarts(): boolean {
    return this.restarts.size > 0;
  }

  /** Adds a restart to the next message. If it cannot, that message must be sent first. */
  tryRestart(slot: number, window: Float32Array, limit = 0): boolean {
    const earlier = this.restarts.get(slot);
    if (!earlier && this.restarts.size === this.spec.batch) return false;
    if (earlier && limit > 0) {
      if (earlier.limit > 0) return false;
      // The slot's window is known here, so the device need not decide.
      if (maxAbs(earlier.window) < limit) return true;
    }
    this.restarts.set(slot, { window: window.slice(), limit: earlier ? 0 : Math.max(0, limit) });
    return true;
  }

  dropRestarts(): void {
    this.restarts.clear();
  }

  /** Uploads the waiting restarts, with the slots of an `advance` or with a whole update. */
  send(gpu: Gpu, buffer: GPUBuffer, slots?: Int32Array, update?: Update): void {
    const { floats, integers } = this;
    integers.fill(0, 0, this.targetsAt);
    if (slots) integers.set(slots, SCALARS.length);
    if (update) {
      const scalars = this.scalarsOf(update);
      floats.set(SCALARS.map((name) => scalars[name] ?? 0));
    }
    if (update?.targets) floats.set(update.targets, this.targetsAt);
    let end = this.targetsAt + (update?.targets?.length ?? 0);
    let entry = this.restartsAt;
    for (const [slot, { window, limit }] of this.restarts) {
      integers.set([slot, end, window.length], entry);
      floats[entry + 3] = limit;
      floats.set(window, end);
      end += window.length;
      entry += RESTART_LENGTH;
    }
    this.restarts.clear();
    gpu.upload(buffer, integers.subarray(0, end));
  }

  /** Value `index` of the target of a case of the batch after a step, as WGSL. */
  target(inBatch: string, step: string, index: string): string {
    const state = `(${inBatch}) * u32(${scalar("steps")}) + ${step}`;
    return `bitcast<f32>(message[${this.targetsAt}u + (${state}) * ${
      stateSizeOf(this.spec.network)
    }u + ${index}])`;
  }

  /** Carries out a message's restarts. Without their signs, floats are ordered as their bits are, with NaN last. */
  restartLaunches({ scratch }: WebgpuResources): Launch[] {
    const entry = (field: number): string =>
      `message[${this.restartsAt + field}u + ${RESTART_LENGTH}u * which]`;
    const value = `windows[slot * ${this.windowSize}u + i]`;
    return sumsOf({
      sums: this.spec.batch,
      terms: this.windowSize,
      first: ["slot", "start", "count", "limit"].map((name, field) => `let ${name} = ${entry(field)};`).join(
        " ",
      ),
      term: `if (count > 0u && (bitcast<u32>(${value}) & 0x7fffffffu) >= limit) { total.x = 1.0; }`,
      spread: `if (total.x > 0.0) { ${value} = bitcast<f32>(message[start + i % count]); }`,
    }, scratch);
  }

  private scalarsOf({ steps, dt, rate, betaRate, clip, objective }: Update): Partial<Record<Scalar, number>> {
    const always = { steps, dt, rate, betaRate, clip: Math.min(clip, NO_CLIP) };
    if (objective.kind !== "posterior") return always;
    const { batch, network } = this.spec;
    const { likelihoodWeight, ...noise } = noiseModel(objective, batch, batch * stateSizeOf(network));
    return {
      ...always,
      likelihoodWeight,
      noiseRate: steps * noise.rate,
      noiseCount: steps * noise.count,
      priors: steps,
    };
  }
}

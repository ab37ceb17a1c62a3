import type { Rollout, RolloutSize } from "../../systems/contender.ts";
import type { LongWaves } from "../../systems/schedules.ts";
import type { Discretisation } from "../../systems/stencils/discretisation.ts";
import type { System } from "../../systems/system.ts";
import type { Head, Weights } from "../networks/network.ts";

/** All that the recipes, SWAG and prediction ask of a device. */
export interface Engine {
  name: string;
  /** On a CPU, this decides the order of sums, and so the last bits. */
  threads?: number;
  /** With several members, each rolls every case out, and frames are `[member, case, frame, …]`. */
  openRollout(system: System, head: Head, members: Weights[], size: RolloutSize): Promise<Rollout>;
  openTrainer(spec: TrainerSpec): Promise<Trainer>;
}

export interface TrainerSpec {
  system: System;
  head: Head;
  discretisation: Discretisation;
  weights: Weights;
  /** Training states, `[state, field, (y,) x]`. They may be filled in later, up to the first `restart`. */
  starts: Float32Array;
  /** How many windows the trainer keeps. Each sits in a numbered slot. */
  pool: number;
  /** How many slots every update and every `advance` takes. */
  batch: number;
  /** The most steps in one update. */
  unroll: number;
  optimizer: Optimizer;
  /** For the `rms` objective alone. */
  longWaves?: LongWaves;
}

/**
 * Adam, with bias correction and ε = `ADAM_EPSILON`. `soap` runs it on each kernel in a rotated basis. A kernel
 * is seen as `[out, in, taps]`, with an orthogonal matrix Q for each of the three axes, at first the identity.
 * The gradient is rotated along each axis (g′ⱼ = Σᵢ gᵢ Qᵢⱼ), both moments follow g′, and the step is rotated back.
 * Each update also adds the Gram matrix of g′ along each axis to that axis's curvature.
 */
export interface Optimizer {
  kind: "adam" | "soap";
  beta1: number;
  beta2: number;
}

export const ADAM_EPSILON = 1e-8;

/**
 * What each unrolled step adds to the loss, from its Crank-Nicolson residual r: the mean of r², the mean over
 * cases of each case's RMS, or the negative log joint with both priors. Only the last one trains ln β.
 */
export type Objective =
  | { kind: "mean-square" }
  | { kind: "rms" }
  | { kind: "posterior"; batchesPerEpoch: number };

export interface Update {
  slots: Int32Array;
  steps: number;
  /** Normalise by the batch and update the running statistics, or else use the running ones. */
  batchStatistics: boolean;
  /** The residual's Δt. The prior on β always takes the system's. */
  dt: number;
  objective: Objective;
  rate: number;
  betaRate: number;
  /** The most that the gradient's norm, without ln β's part, may be. */
  clip: number;
}

/** Means over the updates whose gradient was finite, or NaN if there were none. */
export interface Losses {
  /** Summed over an update's steps. */
  objective: number;
  /** The mean of r² in one step. */
  meanSquare: number;
}

/** A network in training. Only the methods that return a promise read anything back from the device. */
export interface Trainer {
  /** Fills each slot's window with copies of a training state; with `limit`, only if its |u| is not below that. */
  restart(slots: Int32Array, starts: Int32Array, limit?: number): void;
  /** Overwrites a window with `[history · field, (y,) x]`, oldest state first. */
  writeWindow(slot: number, window: Float32Array): void;
  /** Moves windows on without a loss. */
  advance(slots: Int32Array, steps: number, batchStatistics: boolean): void;
  /**
   * Unrolls the windows, writes them back, and takes one optimiser step. A gradient that is not finite leaves
   * weights and optimiser as they were, and a batch statistic that is not finite leaves the running one.
   */
  update(update: Update): void;
  /** The losses since the last call. */
  takeLosses(): Promise<Losses>;
  weights(): Promise<Weights>;
  window(slot: number): Promise<Float32Array>;
  /** The last update's gradient of each learnable tensor, before clipping. */
  gradients(): Promise<Weights>;
  /** SOAP's curvature matrices: three for each layer, in order. */
  curvature(): Promise<Float32Array[]>;
  /** For each axis in that order, Q becomes Q·J and the curvature is replaced. The first moment turns with Q. */
  rotate(turns: { rotation: Float32Array; curvature: Float32Array }[]): void;
  /** Everything that `restore` needs, on the same engine, to go on with the same bits. */
  save(): Promise<Record<string, Float32Array>>;
  restore(state: Record<string, Float32Array>): void;
  close(): void;
}

import type { Rollout, RolloutSize } from "../../systems/contender.ts";
import type { LongWaves } from "../../systems/presets/schedules.ts";
import type { Loss } from "../losses/loss.ts";
import type { Objective } from "../losses/objective.ts";
import { type Network, stateSizeOf, type Weights } from "../networks/network.ts";
import type { Optimizer, TurnBasis } from "../training/optimizer.ts";

/** A device that runs graphs of operations. It knows no system, no recipe and no particular network or loss. */
export interface Engine {
  name: string;
  /** On a CPU, this decides the order of sums, and so the last bits. */
  threads?: number;
  /** The most memory that it can address, where that may be less than the machine has. */
  addressableBytes?: number;
  /** With several members, each rolls every case out, and frames are `[member, case, frame, …]`. */
  openRollout(network: Network, members: Weights[], size: RolloutSize): Promise<Rollout>;
  openTrainer(spec: TrainerSpec): Promise<Trainer>;
}

export interface TrainerSpec {
  /** With its head, so that its output is the next state. */
  network: Network;
  weights: Weights;
  loss: Loss;
  /** For the `rms` objective alone. */
  longWaves?: LongWaves;
  optimizer: Optimizer;
  /** How many windows the trainer keeps. Each sits in a numbered slot. */
  pool: number;
  /** How many slots every update and every `advance` takes. */
  batch: number;
  /** The most steps in one update. */
  unroll: number;
}

export interface Update {
  slots: Int32Array;
  steps: number;
  /** Normalise by the batch and update the running statistics, or else use the running ones. */
  batchStatistics: boolean;
  /** The Δt that the loss takes a step to span. */
  dt: number;
  /** For a loss that takes them, the true states after each step, as `[slot, step, field, (y,) x]`. */
  targets?: Float32Array;
  objective: Objective;
  /** Learning rates, for the network and for ln β. */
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
  /**
   * Gives each slot a new window: `[history, field, (y,) x]` with the oldest state first, or one state to repeat.
   * With `limit`, a slot keeps its window if |u| is below that in all of its states.
   */
  restart(slots: Int32Array, windows: Float32Array[], limit?: number): void;
  /** Moves windows on without a loss. */
  advance(slots: Int32Array, steps: number, batchStatistics: boolean): void;
  /**
   * Unrolls the windows, writes them back, and takes one optimiser step. A gradient that is not finite leaves
   * weights and optimiser as they were, and a batch statistic that is not finite leaves the running one.
   */
  update(update: Update): void;
  /** Calls `turn` for each of SOAP's bases: the three axes of each kernel, in order. */
  turnBases(turn: TurnBasis): Promise<void>;
  /** The losses since the last call. */
  takeLosses(): Promise<Losses>;
  weights(): Promise<Weights>;
  /** The last update's gradient of each learnable tensor, before clipping. */
  gradients(): Promise<Weights>;
  window(slot: number): Promise<Float32Array>;
  /** Everything that `restore` needs, on the same engine, to go on with the same bits. */
  save(): Promise<Record<string, Float32Array>>;
  restore(state: Record<string, Float32Array>): void;
  close(): void;
}

/** A loss on data must get a target for every step, and a loss that needs none must never be handed any. */
export function checkTargets({ network, loss, batch }: TrainerSpec, { steps, targets }: Update): void {
  const wanted = loss.takesTargets ? batch * steps * stateSizeOf(network) : undefined;
  if (targets?.length === wanted) return;
  throw new RangeError(
    `The ${loss.name} loss takes ${wanted ?? "no"} target values, and was given ${targets?.length ?? "none"}`,
  );
}

import type { Random } from "../../runtime/support/random.ts";
import type { System } from "../../systems/system.ts";
import type { Trainer, TrainerSpec } from "../engines/engine.ts";
import type { Head } from "../networks/head.ts";
import type { Network, Weights } from "../networks/network.ts";

/** What a plan is made for. */
export interface TrainingTask {
  system: System;
  network: Network;
  seed: number;
  /** The random states that rollouts start from. No test or selection case is among them. */
  states: Float32Array[];
}

/** A piece of training after which a checkpoint can be taken. */
export interface Round {
  /** Steps of one case, with or without a loss, and optimiser steps. */
  caseSteps: number;
  updates: number;
  run(trainer: Trainer): Promise<void> | void;
  /** Whether the round ends a point of the training curve, which in the SWAG phase is also a snapshot. */
  closesPoint: boolean;
}

/** A recipe, laid out as rounds. */
export interface TrainingPlan {
  head: Head;
  trainer: Omit<TrainerSpec, "network" | "weights">;
  /** What the rounds remember between them, apart from the trainer. Checkpoints hold it. */
  memory: Float32Array;
  initialWeights(random: Random): Weights;
  train: Round[];
  /** The weights that the SWAG phase starts from, given the last mean squared misfit. */
  swagWeights(trained: Weights, meanSquare: number): Weights;
  /** Whether the SWAG phase goes on from the windows that training left. */
  keepsWindows: boolean;
  swag: Round[];
}

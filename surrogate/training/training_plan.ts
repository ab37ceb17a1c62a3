import { range } from "../../runtime/support/arrays.ts";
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
  /** A round that may be long calls `afterUpdate`, so that progress shows within it. */
  run(trainer: Trainer, afterUpdate?: () => void): Promise<void> | void;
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

const LEAST_ROUND = 40;
const CURVE_POINTS = 100;
const BATCH_STATISTICS_SHARE = 0.05;

/** Cuts a run into rounds. SOAP's bases are refreshed after each, so with `mostRounds` read-backs do not grow with a run. */
export function spansOfRounds(
  updates: number,
  mostRounds: number,
): { first: number; count: number; closesPoint: boolean }[] {
  const rounds = Math.min(mostRounds, Math.ceil(updates / LEAST_ROUND));
  // The first round is short: until it ends, SOAP is only Adam.
  const startOf = (round: number) => round === 1 && rounds > 1 ? 10 : Math.round(round * updates / rounds);
  return range(rounds).map((round) => ({
    first: startOf(round),
    count: startOf(round + 1) - startOf(round),
    closesPoint: (rounds - 1 - round) % Math.ceil(rounds / CURVE_POINTS) === 0,
  }));
}

/** Batch norm follows the batch only at first. After that a network trains as it will run. */
export function usesBatchStatistics(update: number, updates: number): boolean {
  return update / updates < BATCH_STATISTICS_SHARE || update < Math.min(40, updates / 2);
}

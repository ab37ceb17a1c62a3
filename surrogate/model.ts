import type { EquationRecord } from "../systems/equation_identity.ts";
import type { Parameters, System } from "../systems/system.ts";
import { denseed } from "./networks/denseed.ts";
import { type Head, withHead } from "./networks/head.ts";
import type { Network, Weights } from "./networks/network.ts";
import type { Recipe } from "./training/recipe.ts";
import type { DataRecord } from "./training/training_data.ts";

/** A trained network, with what it was trained for, and perhaps a posterior over its weights. */
export interface Model {
  system: string;
  /** What it was trained for. A file that does not say means the system's defaults. */
  parameters: Parameters;
  /** The equation that it was trained on. A `denseed/1` file does not record it. */
  equation?: EquationRecord;
  /** A `denseed/1` file does not record this either, and means the system's own DenseED. */
  network?: Network;
  /** Whether training the weights used any solver's output. Absent where that is not known. */
  sawSolverOutput?: boolean;
  head: Head;
  weights: Weights;
  posterior?: Posterior;
  /** Absent from other people's models. */
  training?: TrainingRecord;
}

/** SWAG's Gaussian over the learnable tensors. */
export interface Posterior {
  mean: Weights;
  variance: Weights;
  /** `[rank, …]` for each tensor. */
  deviation: Weights;
  rank: number;
  /** A factor on the predictive σ, fitted to solver runs on cases apart from the test set. */
  calibration?: { scale: number; cases: number; steps: number; draws: number };
}

export interface TrainingRecord {
  recipe: Recipe;
  /** The trajectories that it learnt from. Training on the residual has none. */
  data?: DataRecord;
  seed: number;
  version: string;
  engine: string;
  /** The command line that makes this model again. */
  command?: string;
  hardware?: string;
  /** Wall-clock for the network, and for the SWAG phase after it. */
  seconds: number;
  swagSeconds: number;
  caseSteps: number;
  curve: CurvePoint[];
}

export interface CurvePoint {
  phase: "train" | "swag";
  /** Updates so far, over both phases. */
  update: number;
  /** The root mean square of the loss's misfit since the point before; null if never finite. */
  residual: number | null;
}

export function networkOf(model: Pick<Model, "network">, system: System): Network {
  return model.network ?? denseed(system);
}

/** The model's whole step from a window to the next state, head included. */
export function stepOf(model: Pick<Model, "network" | "head">, system: System): Network {
  return withHead(networkOf(model, system), model.head);
}

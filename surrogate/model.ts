import type { Parameters } from "../systems/system.ts";
import type { Head, Weights } from "./networks/network.ts";
import type { Recipe } from "./training/recipe.ts";

/** A trained network: AR-DenseED, and with a posterior also BAR-DenseED. */
export interface Model {
  system: string;
  /** What it was trained for. A file that does not say means the system's defaults. */
  parameters: Parameters;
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
  /** The root mean square of the Crank-Nicolson residual since the point before; null if never finite. */
  residual: number | null;
}

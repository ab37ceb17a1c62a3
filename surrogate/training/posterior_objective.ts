import type { FloatArray } from "../../runtime/support/arrays.ts";

/** The sizes that one step of the Bayesian objective depends on. */
export interface JointSetting {
  /** Mini-batches in an epoch, over cases in one. */
  likelihoodWeight: number;
  /** Numbers in a batch of states. */
  values: number;
  /** The system's Δt. */
  dt: number;
}

/** The Gamma prior on β has this shape, and its mean is the inverse of 0.2·Δt³. */
const SHAPE = 10;
const priorRate = (dt: number): number => SHAPE * 0.2 * dt ** 3;

/** One step's negative log likelihood and log prior of β, and its derivative by ln β. `squares` is Σr². */
export function noiseTerms(
  setting: JointSetting,
  logBeta: number,
  squares: number,
): { value: number; slope: number } {
  const pull = setting.likelihoodWeight * setting.values / 2 + SHAPE - 1;
  const push = Math.exp(logBeta) * (setting.likelihoodWeight * squares / 2 + priorRate(setting.dt));
  return { value: push - pull * logBeta, slope: push - pull };
}

/** The ln β at which that derivative is zero. */
export function bestLogBeta(setting: JointSetting, squares: number): number {
  const { slope } = noiseTerms(setting, -Infinity, squares);
  return Math.log(-slope / (setting.likelihoodWeight * squares / 2 + priorRate(setting.dt)));
}

/** The negative log of the Student-t prior on the weights. */
export function weightPrior(weights: FloatArray): number {
  let sum = 0;
  // One logarithm for eight weights: their product is far from overflow.
  for (let i = 0, factor = 1; i < weights.length; i++) {
    factor *= 1 + weights[i] * weights[i] / 20;
    if (i % 8 === 7 || i === weights.length - 1) {
      sum += Math.log(factor);
      factor = 1;
    }
  }
  return sum;
}

// An objective turns the misfit r of one step into the number that training makes small.
import type { FloatArray } from "../../runtime/support/arrays.ts";

/**
 * | Kind          | One step adds                                          |
 * | ------------- | ------------------------------------------------------ |
 * | `mean-square` | The mean of r²                                         |
 * | `rms`         | The mean over cases of √mean(r · (r + gain · K r))     |
 * | `posterior`   | The negative log of the likelihood and of both priors  |
 *
 * The gain and K are the trainer's `longWaves`. Only `posterior` trains ln β.
 */
export type Objective = { kind: "mean-square" } | { kind: "rms" } | PosteriorObjective;

export interface PosteriorObjective {
  kind: "posterior";
  batchesPerEpoch: number;
  /** The system's Δt, which sets the prior on β. */
  dt: number;
}

/** The Gamma prior on β has this shape. */
const GAMMA_SHAPE = 10;
/** The Student-t prior adds ln(1 + w² / this) for each weight w. */
export const WEIGHT_PRIOR_WIDTH = 20;

/** The mean of the prior on β is the inverse of this: about the squared error that one step is expected to make. */
export function priorNoiseVariance(dt: number): number {
  return 0.2 * dt ** 3;
}

/** The Gaussian likelihood and the Gamma prior together add β · (likelihoodWeight · Σr²/2 + rate) − count · ln β. */
export interface NoiseModel {
  likelihoodWeight: number;
  rate: number;
  count: number;
}

/** For a batch of `cases` states, which hold `values` numbers in all. */
export function noiseModel(
  { batchesPerEpoch, dt }: PosteriorObjective,
  cases: number,
  values: number,
): NoiseModel {
  const likelihoodWeight = batchesPerEpoch / cases;
  return {
    likelihoodWeight,
    rate: GAMMA_SHAPE * priorNoiseVariance(dt),
    count: likelihoodWeight * values / 2 + GAMMA_SHAPE - 1,
  };
}

/** That sum and its derivative by ln β. `squares` is Σr². */
export function noiseTerms(
  { likelihoodWeight, rate, count }: NoiseModel,
  logBeta: number,
  squares: number,
): { value: number; slope: number } {
  const linearInBeta = Math.exp(logBeta) * (likelihoodWeight * squares / 2 + rate);
  return { value: linearInBeta - count * logBeta, slope: linearInBeta - count };
}

/** The ln β at which that derivative is zero. */
export function bestLogBeta({ likelihoodWeight, rate, count }: NoiseModel, squares: number): number {
  return Math.log(count / (likelihoodWeight * squares / 2 + rate));
}

/** The negative log of the Student-t prior on the weights. */
export function weightPrior(weights: FloatArray): number {
  let total = 0;
  let factor = 1;
  // One logarithm serves eight weights, whose product is far from overflow.
  for (let i = 0; i < weights.length; i++) {
    factor *= 1 + weights[i] * weights[i] / WEIGHT_PRIOR_WIDTH;
    if (i % 8 === 7 || i === weights.length - 1) {
      total += Math.log(factor);
      factor = 1;
    }
  }
  return total;
}

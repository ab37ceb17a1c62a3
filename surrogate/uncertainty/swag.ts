// SWAG (Maddox and others, 2019) fits a Gaussian to snapshots of the weights, taken as training goes on at a constant
// rate. Its covariance is half a diagonal, and half the spread of the last H snapshots.
import { range } from "../../runtime/support/arrays.ts";
import type { Random } from "../../runtime/support/random.ts";
import type { Posterior } from "../model.ts";
import type { Weights } from "../networks/network.ts";

/** At the constant learning `rate`, a snapshot follows every `interval` updates. */
export interface SwagSchedule {
  rate: number;
  snapshots: number;
  interval: number;
  rank: number;
}

/** A short phase, to follow a training of this many updates. */
export function swagSchedule(updates: number, rate: number): SwagSchedule {
  const snapshots = Math.min(30, Math.max(3, Math.floor(updates / 30)));
  return { rate, snapshots, interval: Math.min(100, Math.ceil(0.06 * updates / snapshots)), rank: snapshots };
}

/** The Gaussian over the named tensors, with H = `rank`. */
export function posteriorOf(snapshots: Weights[], names: string[], rank: number): Posterior {
  const posterior: Posterior = { mean: {}, variance: {}, deviation: {}, rank };
  for (const name of names) {
    const { mean, variance, deviations } = momentsOf(snapshots.map((snapshot) => snapshot[name]));
    posterior.mean[name] = Float32Array.from(mean);
    posterior.variance[name] = Float32Array.from(variance);
    posterior.deviation[name] = new Float32Array(rank * mean.length);
    deviations.slice(-rank).forEach((row, i) => posterior.deviation[name].set(row, i * mean.length));
  }
  return posterior;
}

/**
 * Welford's method in float64, which keeps a variance that is far below a weight's rounding error:
 *
 *     meanₙ = meanₙ₋₁ + (θₙ − meanₙ₋₁)/n,    Dₙ = θₙ − meanₙ,    variance = Σ (θₙ − meanₙ₋₁) Dₙ / N
 */
function momentsOf(
  snapshots: Float32Array[],
): { mean: Float64Array; variance: Float64Array; deviations: Float64Array[] } {
  let mean = new Float64Array(snapshots[0].length);
  let squares = new Float64Array(mean.length);
  const deviations = snapshots.map((theta, seen) => {
    const before = mean;
    mean = before.map((old, i) => old + (theta[i] - old) / (seen + 1));
    const deviation = mean.map((centre, i) => theta[i] - centre);
    squares = squares.map((total, i) => total + (theta[i] - before[i]) * deviation[i]);
    return deviation;
  });
  return { mean, variance: squares.map((total) => total / snapshots.length), deviations };
}

/** θ = mean + (σ ⊙ z₁ + D·z₂/√(H − 1))/√2, for standard normal z₁ and z₂. Running statistics stay those of `weights`. */
export function drawWeights(
  weights: Weights,
  { mean, variance, deviation, rank }: Posterior,
  random: Random,
): Weights {
  const scaledZ2 = range(rank).map(() => random.normal() / Math.sqrt(Math.max(1, rank - 1)));
  const drawn = { ...weights };
  for (const name of Object.keys(mean).sort()) {
    const sigmaSquared = variance[name];
    const D = deviation[name];
    drawn[name] = mean[name].map((centre, i) => {
      // Other people's files can hold variances that rounding made negative.
      let noise = Math.sqrt(Math.max(0, sigmaSquared[i])) * random.normal();
      for (let row = 0; row < rank; row++) noise += D[row * sigmaSquared.length + i] * scaledZ2[row];
      return centre + noise / Math.SQRT2;
    });
  }
  return drawn;
}

import type { Random } from "../../runtime/support/random.ts";
import type { Posterior } from "../model.ts";
import type { Weights } from "../networks/network.ts";

/**
 * SWAG's Gaussian from snapshots of the named tensors. Welford's method in float64 keeps a variance that is far
 * below a weight's rounding error. The low-rank part is the last `rank` departures from the running mean.
 */
export function posteriorOf(snapshots: Weights[], names: string[], rank: number): Posterior {
  const posterior: Posterior = { mean: {}, variance: {}, deviation: {}, rank };
  for (const name of names) {
    const { length } = snapshots[0][name];
    const mean = new Float64Array(length);
    const squares = new Float64Array(length);
    const deviation = new Float32Array(rank * length);
    snapshots.forEach(({ [name]: values }, seen) => {
      const row = seen - (snapshots.length - rank);
      for (let i = 0; i < length; i++) {
        const before = values[i] - mean[i];
        mean[i] += before / (seen + 1);
        squares[i] += before * (values[i] - mean[i]);
        if (row >= 0) deviation[row * length + i] = values[i] - mean[i];
      }
    });
    posterior.mean[name] = Float32Array.from(mean);
    posterior.variance[name] = Float32Array.from(squares, (sum) => sum / snapshots.length);
    posterior.deviation[name] = deviation;
  }
  return posterior;
}

/** θ = mean + (σ ⊙ z₁ + D·z₂/√(H − 1))/√2. The running statistics stay those of `weights`. */
export function drawWeights(
  weights: Weights,
  { mean, variance, deviation, rank }: Posterior,
  random: Random,
): Weights {
  const mix = Array.from({ length: rank }, () => random.normal() / Math.sqrt(Math.max(1, rank - 1)));
  const drawn = { ...weights };
  for (const name of Object.keys(mean).sort()) {
    const spread = variance[name];
    const departures = deviation[name];
    drawn[name] = mean[name].map((centre, i) => {
      // Other people's files can hold variances that rounding made negative.
      let noise = Math.sqrt(Math.max(0, spread[i])) * random.normal();
      for (let row = 0; row < rank; row++) noise += mix[row] * departures[row * spread.length + i];
      return centre + noise / Math.SQRT2;
    });
  }
  return drawn;
}

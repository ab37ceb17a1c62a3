import { type FloatArray, range, sum } from "../../runtime/support/arrays.ts";
import type { BandScores } from "../results/results.ts";
import { drawn, summarise } from "../statistics.ts";

/** Half the width of the 95% band, in σ. */
export const BAND_WIDTH = 1.96;
/** Coverage and CRPS are taken over at most this many first steps. */
export const BAND_STEPS = 200;

// |error| / σ is counted in bins of a tenth of the band's width, which gives the calibration curve too.
const BINS_IN_BAND = 10;
const BINS = 16;
const TABLE_END = 6;
const TABLE_DENSITY = 512;

/** The share of a Gaussian within ±z σ, from the series of erf, all of whose terms are positive. */
function gaussianShare(z: number): number {
  let total = 0;
  for (let term = z, n = 1; term > 1e-17 * total; term *= z * z / (n += 2)) total += term;
  return total * Math.sqrt(2 / Math.PI) * Math.exp(-z * z / 2);
}

/** The CRPS of a unit Gaussian at z. Interpolating it is within 1e-6, and far cheaper than erf and exp. */
const UNIT_CRPS = Float64Array.from(range(TABLE_END * TABLE_DENSITY + 1), (i) => {
  const z = i / TABLE_DENSITY;
  return z * gaussianShare(z) + Math.sqrt(2 / Math.PI) * Math.exp(-z * z / 2) - 1 / Math.sqrt(Math.PI);
});

/** Scores a Gaussian prediction whose σ is `scale` times the one given. */
export class BandScorer {
  readonly #scale: number;
  readonly #cases: { bins: Float64Array; crps: number; count: number }[] = [];

  constructor(scale: number) {
    this.#scale = scale;
  }

  add(caseIndex: number, mean: FloatArray, deviation: FloatArray, truth: FloatArray): void {
    const totals = this.#cases[caseIndex] ??= { bins: new Float64Array(BINS), crps: 0, count: 0 };
    const { bins } = totals;
    const scale = this.#scale;
    const offset = 1 / Math.sqrt(Math.PI);
    let crps = 0;
    for (let i = 0; i < truth.length; i++) {
      const error = Math.abs(mean[i] - truth[i]);
      const sigma = scale * deviation[i];
      const z = error === 0 ? 0 : error / sigma;
      if (z < TABLE_END) {
        const place = z * TABLE_DENSITY;
        const below = place | 0;
        const bin = z * (BINS_IN_BAND / BAND_WIDTH) | 0;
        crps += sigma * (UNIT_CRPS[below] + (place - below) * (UNIT_CRPS[below + 1] - UNIT_CRPS[below]));
        if (bin < BINS) bins[bin]++;
      } else crps += error - sigma * offset;
    }
    totals.crps += crps;
    totals.count += truth.length;
  }

  finish(): BandScores {
    const within = (edge: number) =>
      this.#cases.map(({ bins, count }) => sum(bins.subarray(0, edge)) / count);
    const edges = range(BINS + 1);
    return {
      coverage: summarise(within(BINS_IN_BAND)),
      crps: summarise(this.#cases.map(({ crps, count }) => crps / count)),
      calibration: {
        nominal: edges.map((edge) => drawn(gaussianShare(edge * BAND_WIDTH / BINS_IN_BAND))!),
        observed: edges.map((edge) => drawn(sum(within(edge)) / this.#cases.length)),
      },
    };
  }
}

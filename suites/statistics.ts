import { op, table } from "arquero";
import { range, sum } from "../runtime/support/arrays.ts";
import { Random } from "../runtime/support/random.ts";
import type { Estimate, FiniteOrNull, Summary } from "./results/results.ts";

/** Stands in for a value that is not finite: it ranks last, swamps a mean, and yet survives arithmetic. */
const WORST = 1e300;
export const RESAMPLES = 1000;
/** How many resamples lie beyond each end of a 95% interval. */
export const TAIL = 25;

/** Null if not finite. */
export function finiteOrNull(value: number): FiniteOrNull {
  return Math.abs(value) < WORST * 1e-20 ? value : null;
}

/** Four digits, for what is only ever drawn. */
export function drawn(value: FiniteOrNull): FiniteOrNull {
  return value === null ? null : finiteOrNull(Number(value.toPrecision(4)));
}

function orWorst(value: FiniteOrNull): number {
  return finiteOrNull(value ?? NaN) ?? WORST;
}

function sorted(values: ArrayLike<FiniteOrNull>): Float64Array {
  return Float64Array.from(values, orWorst).sort();
}

/** A value that is null or not finite counts as the largest, and gives Infinity if it is in the middle. */
export function median(values: ArrayLike<FiniteOrNull>): number {
  const ordered = sorted(values);
  const count = ordered.length;
  return finiteOrNull((ordered[(count - 1) >> 1] + ordered[count >> 1]) / 2) ?? Infinity;
}

/**
 * Mean and median with 95% percentile bootstrap intervals. The median is taken of `ranked`, in which a
 * caller can move diverged cases to the bad end of a score that is better when larger.
 */
export function summarise(values: readonly number[], ranked: readonly number[] = values): Summary {
  const forMean = sorted(values);
  const forMedian = sorted(ranked);
  const centres = table({ forMean, forMedian })
    .rollup({ mean: op.mean("forMean"), median: op.median("forMedian") });
  return {
    mean: finiteOrNull(centres.get("mean")),
    median: finiteOrNull(centres.get("median")),
    meanInterval: centralInterval(resampledMeans(forMean)),
    medianInterval: centralInterval(resampledMedians(forMedian)),
    perCase: values.map(finiteOrNull),
  };
}

export function medianEstimate(samples: readonly number[]): Estimate {
  const [low, high] = centralInterval(resampledMedians(sorted(samples)));
  return { value: finiteOrNull(median(samples)), low, high };
}

/** The median of `above` over the median of `below`, each resampled on its own. */
export function ratioEstimate(above: readonly number[], below: readonly number[]): Estimate {
  const divisors = bootstrapMedians(below).reverse();
  const [low, high] = centralInterval(bootstrapMedians(above).map((value, i) => value / divisors[i]));
  return { value: finiteOrNull(median(above) / median(below)), low, high };
}

/** The median of each resample. Lists of one length share their resamples, so reverse one to unpair them. */
export function bootstrapMedians(samples: readonly number[]): Float64Array {
  return resampledMedians(sorted(samples));
}

/** The median of each resample of cases. Every list of the same cases gets the same resamples, so they are paired. */
export function pairedMedians(perCase: readonly FiniteOrNull[]): Float64Array {
  const values = perCase.map(orWorst);
  const count = values.length;
  const order = range(count).sort((a, b) => values[a] - values[b]);
  const timesByRank = new Uint8Array(count);
  return Float64Array.from(resamples(count), ({ times }) => {
    for (let rank = 0; rank < count; rank++) timesByRank[rank] = times[order[rank]];
    const [lower, upper] = middleRanks(timesByRank);
    return finiteOrNull((values[order[lower]] + values[order[upper]]) / 2) ?? Infinity;
  });
}

/** How many draws of each resample of `count` cases fall on `cases`, in the resamples of `pairedMedians`. */
export function pairedCounts(cases: readonly number[], count: number): number[] {
  return resamples(count).map(({ times }) => sum(cases.map((i) => times[i] ?? 0)));
}

/** The middle 95% of one value for each resample, which it sorts in place. */
export function centralInterval(resampled: Float64Array): [FiniteOrNull, FiniteOrNull] {
  resampled.sort();
  return [finiteOrNull(resampled[TAIL]), finiteOrNull(resampled[RESAMPLES - 1 - TAIL])];
}

/** How often each resample holds each rank, and which ranks are in its middle. */
interface Resample {
  times: Uint8Array;
  middle: [number, number];
}

const resamplesByCount = new Map<number, Resample[]>();

/** The same seeded resamples serve every score, so a score's median costs no sorting of its own. */
function resamples(count: number): Resample[] {
  if (!resamplesByCount.has(count)) {
    const random = new Random(0, "bootstrap", count);
    resamplesByCount.set(
      count,
      range(RESAMPLES).map(() => {
        const times = new Uint8Array(count);
        for (let i = 0; i < count; i++) times[random.below(count)]++;
        return { times, middle: middleRanks(times) };
      }),
    );
  }
  return resamplesByCount.get(count)!;
}

function middleRanks(times: Uint8Array): [number, number] {
  return [rankAt(times, (times.length - 1) >> 1), rankAt(times, times.length >> 1)];
}

function rankAt(times: Uint8Array, position: number): number {
  let rank = 0;
  for (let seen = times[0]; seen <= position;) seen += times[++rank];
  return rank;
}

function resampledMedians(ordered: Float64Array): Float64Array {
  return new Float64Array(
    resamples(ordered.length).map(({ middle }) => (ordered[middle[0]] + ordered[middle[1]]) / 2),
  );
}

function resampledMeans(values: Float64Array): Float64Array {
  return new Float64Array(
    resamples(values.length).map(({ times }) => {
      let total = 0;
      for (let i = 0; i < values.length; i++) total += times[i] * values[i];
      return total / values.length;
    }),
  );
}

import type { Estimate, FinishedJob, FiniteOrNull, Ladder, Scores } from "../results/results.ts";
import { centralInterval, finiteOrNull, median, pairedCounts, pairedMedians } from "../statistics.ts";

export type Metric = Ladder["metric"];

/** Errors saturate in a chaotic system, so there the time until they do is what counts. */
export function metricOf({ chaotic }: { chaotic: boolean }): Metric {
  return chaotic ? "validTime" : "mse";
}

/** Valid time and correlation time end when their correlation falls below this. */
export function validCorrelationOf({ validCorrelation = 0.8 }: { validCorrelation?: number }): number {
  return validCorrelation;
}

/** The metric's median over the first `cases`, with diverged cases ranked worst. */
export function accuracy(metric: Metric, scores: Scores, cases: number = scores.cases): FiniteOrNull {
  return finiteOrNull(median(rankedCases(metric, scores, cases)));
}

function rankedCases(metric: Metric, scores: Scores, cases: number): FiniteOrNull[] {
  const worst = metric === "mse" ? null : 0;
  const diverged = new Set(scores.divergedCases);
  return scores[metric].perCase.slice(0, cases).map((value, i) => diverged.has(i) ? worst : value);
}

/** Whether a valid time is merely the length of the test, and so a lower bound. */
export function lastsToTheEnd({ about, contenders }: FinishedJob, validTime: number | null): boolean {
  return about.chaotic && validTime !== null && validTime > (contenders[0].scores.steps - 0.25) * about.dt;
}

/** An accuracy turned so that smaller is better. */
export function asError(metric: Metric, value: FiniteOrNull): number {
  return value === null ? Infinity : metric === "mse" ? value : 1 / value;
}

/**
 * The error of `scores` over that of `other`, on the cases that both ran: below 1, `scores` is the more accurate.
 * Equal valid times, as when both reach the end of the run, tell nothing apart, so the MSE then decides.
 */
export function errorRatio(metric: Metric, scores: Scores, other: Scores): number {
  const cases = Math.min(scores.cases, other.cases);
  for (const deciding of decidingMetrics(metric)) {
    const error = asError(deciding, accuracy(deciding, scores, cases));
    const otherError = asError(deciding, accuracy(deciding, other, cases));
    if (error !== otherError) return error / otherError;
  }
  return 1;
}

/** `errorRatio` with a 95% interval from resampling the cases in pairs, and the metric that it is in. */
export function errorRatioEstimate(
  systemMetric: Metric,
  scores: Scores,
  other: Scores,
): { metric: Metric; estimate: Estimate } {
  const cases = Math.min(scores.cases, other.cases);
  const differs = (metric: Metric) => accuracy(metric, scores, cases) !== accuracy(metric, other, cases);
  const metric = decidingMetrics(systemMetric).find(differs) ?? systemMetric;
  const otherErrors = resampledErrors(metric, other, cases);
  const [low, high] = centralInterval(
    resampledErrors(metric, scores, cases).map((error, i) =>
      error === otherErrors[i] ? 1 : error / otherErrors[i]
    ),
  );
  return { metric, estimate: { value: finiteOrNull(errorRatio(metric, scores, other)), low, high } };
}

function resampledErrors(metric: Metric, scores: Scores, cases: number): Float64Array {
  return pairedMedians(rankedCases(metric, scores, cases)).map((value) => asError(metric, value));
}

/** The system's metric, and then the one that breaks its ties. */
function decidingMetrics(metric: Metric): Metric[] {
  return metric === "mse" ? ["mse"] : ["validTime", "mse"];
}

/** On the cases that both ran: an error no larger, and no more of them diverged. */
export function isAtLeastAsAccurate(metric: Metric, solver: Scores, surrogate: Scores): boolean {
  const cases = Math.min(solver.cases, surrogate.cases);
  const diverged = (scores: Scores) => scores.divergedCases.filter((i) => i < cases).length;
  return errorRatio(metric, solver, surrogate) <= 1 && diverged(solver) <= diverged(surrogate);
}

/** What `isAtLeastAsAccurate` would say of each bootstrap resample of the cases that both ran. */
export function matchesByResample(metric: Metric, solver: Scores, surrogate: Scores): boolean[] {
  const cases = Math.min(solver.cases, surrogate.cases);
  const [solverErrors, surrogateErrors] = [solver, surrogate].map((scores) =>
    decidingMetrics(metric).map((deciding) => resampledErrors(deciding, scores, cases))
  );
  const surrogateDiverged = pairedCounts(surrogate.divergedCases, cases);
  return pairedCounts(solver.divergedCases, cases).map((solverDiverged, i) => {
    const deciding = solverErrors.findIndex((errors, k) => errors[i] !== surrogateErrors[k][i]);
    const isNoWorse = deciding < 0 || solverErrors[deciding][i] < surrogateErrors[deciding][i];
    return isNoWorse && solverDiverged <= surrogateDiverged[i];
  });
}

/** The items that no other beats on both cost and accuracy, from the cheapest on. */
export function accuracyFront<T extends { scores: Scores }>(
  metric: Metric,
  items: T[],
  cost: (item: T) => number,
): T[] {
  const ratio = (a: T, b: T) => errorRatio(metric, a.scores, b.scores);
  const front: T[] = [];
  for (const item of items.toSorted((a, b) => cost(a) - cost(b) || ratio(a, b) - 1)) {
    const best = front.at(-1);
    if (accuracy(metric, item.scores) !== null && (!best || ratio(item, best) < 1)) front.push(item);
  }
  return front;
}

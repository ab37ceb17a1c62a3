import type { FiniteOrNull, Ladder, Scores } from "../results/results.ts";
import { finiteOrNull, median } from "../statistics.ts";

export type Metric = Ladder["metric"];

/** Errors saturate in a chaotic system, so there the time until they do is what counts. */
export function metricOf({ chaotic }: { chaotic: boolean }): Metric {
  return chaotic ? "validTime" : "mse";
}

/** The metric's median over the first `cases`, with diverged cases ranked worst. */
export function accuracy(metric: Metric, scores: Scores, cases: number = scores.cases): FiniteOrNull {
  const worst = metric === "mse" ? null : 0;
  return finiteOrNull(median(
    scores[metric].perCase.slice(0, cases).map((value, i) =>
      scores.divergedCases.includes(i) ? worst : value
    ),
  ));
}

/** An accuracy turned so that smaller is better. */
export function asError(metric: Metric, value: FiniteOrNull): number {
  return value === null ? Infinity : metric === "mse" ? value : 1 / value;
}

/** On the cases that both ran: a median no worse, and no more of them diverged. */
export function isAtLeastAsAccurate(metric: Metric, solver: Scores, surrogate: Scores): boolean {
  const cases = Math.min(solver.cases, surrogate.cases);
  const error = (scores: Scores) => asError(metric, accuracy(metric, scores, cases));
  const diverged = (scores: Scores) => scores.divergedCases.filter((i) => i < cases).length;
  return error(solver) <= error(surrogate) && diverged(solver) <= diverged(surrogate);
}

/** The items that no other beats on both cost and error, from the cheapest on. */
export function frontOf<T>(items: T[], cost: (item: T) => number, error: (item: T) => number): T[] {
  let least = Infinity;
  return items.toSorted((a, b) => cost(a) - cost(b) || error(a) - error(b)).filter((item) => {
    if (!(error(item) < least)) return false;
    least = error(item);
    return true;
  });
}

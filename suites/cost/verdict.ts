import { isAtLeastAsAccurate, type Metric } from "../accuracy/accuracy.ts";
import type {
  ContenderResult,
  Estimate,
  FiniteOrNull,
  Timing,
  Verdict,
  Workload,
} from "../results/results.ts";
import { ratioEstimate } from "../statistics.ts";
import { type Grounds, judge } from "./judge.ts";

export interface MatchedSurrogate {
  surrogate: ContenderResult;
  /** The solvers that were at least as accurate on the selection cases. */
  matches: ContenderResult[];
  trainingSeconds: FiniteOrNull;
  grounds?: Grounds;
}

/** One verdict for each workload that the surrogate was timed on. */
export function verdictsFor(
  metric: Metric,
  { surrogate, matches, trainingSeconds, grounds }: MatchedSurrogate,
  paperSolver?: ContenderResult,
): Verdict[] {
  return (Object.entries(surrogate.timings) as [Workload, Timing][]).map(([workload, timing]) => {
    const seconds = (contender: ContenderResult) => contender.timings[workload]?.seconds.value ?? Infinity;
    const speedUpOver = (solver?: ContenderResult): Estimate | null => {
      const samples = solver?.timings[workload]?.samples;
      return samples ? ratioEstimate(samples, timing.samples) : null;
    };
    const solver = matches.toSorted((a, b) => seconds(a) - seconds(b)).at(0);
    const speedUp = speedUpOver(solver);
    return {
      surrogate: surrogate.id,
      workload,
      ...judge({ ...grounds, metric, scores: surrogate.scores, isMatched: solver !== undefined, speedUp }),
      solver: solver?.id ?? null,
      speedUp,
      holdsOnTest: solver ? isAtLeastAsAccurate(metric, solver.scores, surrogate.scores) : null,
      trainingSeconds,
      breakEven: solver ? breakEven(trainingSeconds, seconds(solver) - seconds(surrogate)) : "unknown",
      paperSpeedUp: speedUpOver(paperSolver),
      selfReported: timing.selfReported ?? false,
    };
  });
}

function breakEven(trainingSeconds: FiniteOrNull, savedSeconds: number): Verdict["breakEven"] {
  if (savedSeconds <= 0) return "never";
  return trainingSeconds === null ? "unknown" : Math.ceil(trainingSeconds / savedSeconds);
}

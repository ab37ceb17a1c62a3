import { isAtLeastAsAccurate, type Metric } from "../accuracy/accuracy.ts";
import type {
  ContenderResult,
  Estimate,
  FiniteOrNull,
  Outcome,
  Timing,
  Verdict,
  Workload,
} from "../results/results.ts";
import { bootstrapMedians, centralInterval, ratioEstimate } from "../statistics.ts";
import { type Grounds, judge } from "./judge.ts";

/** A timed solver, and whether it was at least as accurate as a surrogate in each resample of the selection cases. */
export interface Alternative {
  solver: ContenderResult;
  matches: boolean[];
}

export interface MatchedSurrogate {
  surrogate: ContenderResult;
  /** The solvers that were at least as accurate on the selection cases. */
  matches: ContenderResult[];
  /** Without these, the interval covers the clock alone. */
  alternatives?: Alternative[];
  selectionCases?: number;
  trainingSeconds: FiniteOrNull;
  grounds?: Grounds;
}

/** One verdict for each workload that the surrogate was timed on. */
export function verdictsFor(
  metric: Metric,
  { surrogate, matches, alternatives, selectionCases, trainingSeconds, grounds }: MatchedSurrogate,
  paperSolver?: ContenderResult,
): Verdict[] {
  return (Object.entries(surrogate.timings) as [Workload, Timing][]).map(([workload, timing]) => {
    const seconds = (contender: ContenderResult) => contender.timings[workload]?.seconds.value ?? Infinity;
    const speedUpOver = (solver?: ContenderResult): Estimate | null => {
      const samples = solver?.timings[workload]?.samples;
      return samples ? ratioEstimate(samples, timing.samples) : null;
    };
    const solver = matches.toSorted((a, b) => seconds(a) - seconds(b)).at(0);
    const clockSpeedUp = speedUpOver(solver);
    const speedUp = clockSpeedUp && alternatives
      ? widened(clockSpeedUp, intervalOverChoices(alternatives, workload, timing))
      : clockSpeedUp;
    const judgement = judge({
      ...grounds,
      metric,
      scores: surrogate.scores,
      isMatched: Boolean(solver),
      speedUp,
    });
    return {
      surrogate: surrogate.id,
      workload,
      ...judgement,
      solver: solver?.id ?? null,
      speedUp,
      clockSpeedUp,
      selectionCases,
      holdsOnTest: solver ? isAtLeastAsAccurate(metric, solver.scores, surrogate.scores) : null,
      trainingSeconds,
      breakEven: solver
        ? breakEven(judgement.outcome, trainingSeconds, seconds(solver) - seconds(surrogate))
        : "unknown",
      paperSpeedUp: speedUpOver(paperSolver),
      selfReported: timing.selfReported ?? false,
    };
  });
}

/** Each resample draws both the selection cases and the times anew, and takes the fastest solver that then matches. */
function intervalOverChoices(
  alternatives: Alternative[],
  workload: Workload,
  surrogate: Timing,
): [FiniteOrNull, FiniteOrNull] {
  const solverSeconds = alternatives.map(({ solver }) => bootstrapMedians(solver.timings[workload]!.samples));
  const speedUps = bootstrapMedians(surrogate.samples).reverse().map((surrogateSeconds, resample) => {
    const matching = solverSeconds.filter((_, i) => alternatives[i].matches[resample]);
    return Math.min(...matching.map((seconds) => seconds[resample])) / surrogateSeconds;
  });
  return centralInterval(speedUps);
}

/** A doubt about the choice of solver never makes the clock more certain. Null is an end at infinity. */
function widened(clock: Estimate, [low, high]: [FiniteOrNull, FiniteOrNull]): Estimate {
  return {
    value: clock.value,
    low: low === null || clock.low === null ? clock.low : Math.min(low, clock.low),
    high: high === null || clock.high === null ? null : Math.max(high, clock.high),
  };
}

/** Only a surrogate that wins is said to pay for itself. */
export function breakEven(
  outcome: Outcome,
  trainingSeconds: FiniteOrNull,
  savedSeconds: number,
): Verdict["breakEven"] {
  if (savedSeconds <= 0) return "never";
  if (outcome !== "surrogate" || trainingSeconds === null) return "unknown";
  return Math.ceil(trainingSeconds / savedSeconds);
}

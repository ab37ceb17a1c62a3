// The rules that turn scores, times and warnings into an outcome. docs/fair-timing.md gives them in words.
import { accuracy, asError, errorRatio, type Metric } from "../accuracy/accuracy.ts";
import type {
  Estimate,
  FinishedJob,
  Judgement,
  OwnError,
  ReasonToWithhold,
  Scores,
  Warning,
} from "../results/results.ts";

/** What all the verdicts of one job rest on. */
export interface Grounds {
  /** The scores of "Nothing changes" on the test cases. */
  persistence?: Scores;
  truthError?: OwnError | null;
  warnings?: Warning[];
}

export function groundsOf({ contenders, truth, warnings }: FinishedJob): Grounds {
  const persistence = contenders.find(({ role }) => role === "persistence")?.scores;
  return { persistence, truthError: truth.ownError, warnings };
}

export interface Evidence extends Grounds {
  metric: Metric;
  /** The surrogate's, on the test cases. */
  scores: Scores;
  /** Whether some solver was at least as accurate. */
  isMatched: boolean;
  /** That solver's time over the surrogate's. */
  speedUp: Estimate | null;
}

/** Rounding alone must not let a copy of the initial state beat "Nothing changes". */
const ROUNDING = 1e-3;
/** Two saturated errors differ by chance, but not by this factor. */
const SATURATED_ERRORS = 2;
/** A valid time is believed if the error stays low for at least this share of it. */
const SUPPORTED_SHARE = 0.5;
/** An MSE within this factor of the truth's own is an error within twice the truth's. */
const NEAR_TRUTH_MSE = 4;
/** A valid time beyond this share of the truth's own may have been ended by the truth's error. */
const NEAR_TRUTH_TIME = 0.9;

/** The outcome of one comparison, and why. It reads no clock and no file. */
export function judge(evidence: Evidence): Judgement {
  const { isMatched, speedUp } = evidence;
  const reason = reasonToWithhold(evidence);
  if (reason) return { outcome: "withheld", reason };
  if (!isMatched) return { outcome: "withheld", reason: "no solver tried is as accurate" };
  if (!speedUp?.value) return { outcome: "withheld", reason: "one side was not timed" };
  if ((speedUp.high ?? Infinity) < 1) {
    return { outcome: "solver", reason: "the solver is faster at equal accuracy" };
  }
  if ((speedUp.low ?? 0) > 1) {
    return { outcome: "surrogate", reason: "the surrogate is faster at equal accuracy" };
  }
  return { outcome: "tie", reason: "neither is clearly faster at equal accuracy" };
}

/** The reasons that hold whatever the solvers do. Scores against a wrong truth mean nothing, so that comes first. */
export function reasonToWithhold(
  { metric, scores, persistence, truthError, warnings = [] }: Omit<Evidence, "isMatched" | "speedUp">,
): ReasonToWithhold | undefined {
  if (failsEquation(warnings)) return "the truth fails its equation";
  // With half of the cases diverged, the median is a diverged case already.
  if (2 * scores.diverged >= scores.cases) return "most cases diverge";
  if (persistence && errorRatio(metric, scores, persistence) > 1 - ROUNDING) {
    return 'the surrogate does not beat "Nothing changes"';
  }
  if (scoresContradict(metric, scores, persistence)) return "valid time and error contradict each other";
  if (truthError && isWithinTruthError(metric, scores, truthError)) {
    return "the truth is too coarse to tell the two sides apart";
  }
}

export function failsEquation(warnings: Warning[]): boolean {
  return warnings.some(({ kind }) => kind === "truth-fails-equation");
}

/** Whether the score that does not decide denies what the deciding one says. */
function scoresContradict(metric: Metric, scores: Scores, persistence?: Scores): boolean {
  const validTime = accuracy("validTime", scores) ?? 0;
  if (metric === "mse") {
    // A blank prediction has a lower error than "Nothing changes" wherever the solution decays.
    return validTime === 0 && persistence !== undefined &&
      accuracy("validTime", persistence, scores.cases) !== 0;
  }
  // A correlation is blind to a wrong scale and to an offset.
  const lowErrorTime = scores.lowErrorTime?.median ?? validTime;
  return lowErrorTime < SUPPORTED_SHARE * validTime ||
    persistence !== undefined && errorRatio("mse", scores, persistence) > SATURATED_ERRORS;
}

/** A matching solver is more accurate still, so the truth then resolves the error of neither side. */
function isWithinTruthError(
  metric: Metric,
  scores: Scores,
  truthError: OwnError,
): boolean {
  if (asError("mse", accuracy("mse", scores)) >= NEAR_TRUTH_MSE * (truthError.mse ?? Infinity)) return false;
  // The truth's MSE saturates in a long chaotic run, and it may still outlast the surrogate by far.
  return metric === "mse" ||
    (accuracy("validTime", scores) ?? 0) >= NEAR_TRUTH_TIME * (truthError.validTime ?? 0);
}

import type { SolverSetting } from "../../solvers/solver_setting.ts";
import type { Estimate, FiniteOrNull } from "./results_scores.ts";

/** One case alone, or many together. */
export type Workload = "single" | "batch";

/** A workload is missing where the contender was not timed on it. */
export type Timings = Partial<Record<Workload, Timing>>;

export interface RawTimes {
  /** Seconds for each case over the system's `timedSteps`, one sample for each interleaved round. */
  samples: number[];
  /** Seconds for one call of each reference load, timed after each sample. Empty if self-reported. */
  fmaLoad: number[];
  trafficLoad: number[];
}

export interface Timing extends RawTimes {
  cases: number;
  /** The median of `samples`. */
  seconds: Estimate;
  /** One sample ran `repeats` rollouts of `steps`; if those are fewer than `timedSteps`, it was scaled up. */
  steps: number;
  repeats: number;
  /** Compiling, allocating and starting threads, which the samples leave out. */
  setupSeconds: FiniteOrNull;
  /** The share of the processor that other programs took meanwhile. Missing on a quiet machine. */
  busy?: number;
  /** The user's own time, from their own machine. */
  selfReported?: true;
}

/** The search for cheap solvers, on cases apart from the test set. */
export interface Ladder {
  metric: "validTime" | "mse";
  cases: number;
  /** Each surrogate's median on those cases, by contender id. */
  targets: Record<string, FiniteOrNull>;
  /** Every setting tried. Those worth timing are also among the job's contenders, by the same id. */
  rungs: Rung[];
  /** False if even the coarsest setting was as accurate as some surrogate. */
  reachedBelow: boolean;
}

export interface Rung {
  id: string;
  setting: SolverSetting;
  /** The median of the ladder's metric. */
  accuracy: FiniteOrNull;
  diverged: number;
}

/** Something that a reader must know before believing a job's numbers. */
export interface Warning {
  /** A stable name in kebab case, for programs. `truth-fails-equation` withholds every verdict of the job. */
  kind: string;
  /** The cause and the remedy, worded to follow "Warning: ", and with no final stop. */
  message: string;
  /** The id of the one contender that it is about, if there is one. */
  contender?: string;
  /** The cases that it is about, if it is not about all. */
  cases?: number[];
}

/** Who is faster at equal accuracy. A tie is an interval that holds 1. */
export type Outcome = "surrogate" | "solver" | "tie" | "withheld";

/** Programs may compare with these phrases, so they never change. */
export type ReasonToWithhold =
  | "the truth fails its equation"
  | "most cases diverge"
  | 'the surrogate does not beat "Nothing changes"'
  | "valid time and error contradict each other"
  | "the truth is too coarse to tell the two sides apart"
  | "no solver tried is as accurate"
  | "one side was not timed";

export type Reason =
  | ReasonToWithhold
  | "the surrogate is faster at equal accuracy"
  | "the solver is faster at equal accuracy"
  | "neither is clearly faster at equal accuracy";

export interface Judgement {
  outcome: Outcome;
  reason: Reason;
}

/**
 * One surrogate against the cheapest solver that is at least as accurate, on one workload. Read `outcome` first:
 * a withheld verdict keeps what was measured, but its speed-up says nothing about the surrogate's worth.
 */
export interface Verdict extends Judgement {
  /** A contender id. */
  surrogate: string;
  workload: Workload;
  /** A contender id; null if no rung was as accurate. */
  solver: string | null;
  /** Solver time over surrogate time: above 1, the surrogate is the faster. The interval covers the
   * clock and the choice of solver, and has no upper end if other cases might have left no solver as accurate. */
  speedUp: Estimate | null;
  /** The same with an interval that covers the clock alone, and how many cases chose the solver. Not in release 0.1.0. */
  clockSpeedUp?: Estimate | null;
  selectionCases?: number;
  /** Whether the solver, chosen on other cases, was at least as accurate on the test cases too. */
  holdsOnTest: boolean | null;
  /** All that was spent before the first case: on training, and on making any data for it. Null if not known. */
  trainingSeconds: FiniteOrNull;
  /** Cases after which training has paid for itself. It is a number only if the surrogate wins. */
  breakEven: number | "never" | "unknown";
  /** The `paper-solver`'s time over the surrogate's, with no regard to accuracy. */
  paperSpeedUp: Estimate | null;
  selfReported: boolean;
}

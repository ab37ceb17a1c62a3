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
  /** The user's own figure, from their own machine. */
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

/** One surrogate against the cheapest solver that is at least as accurate, on one workload. */
export interface Verdict {
  /** A contender id. */
  surrogate: string;
  workload: Workload;
  /** A contender id; null if no rung was as accurate. */
  solver: string | null;
  /** Solver time over surrogate time: above 1, the surrogate is the faster. */
  speedUp: Estimate | null;
  /** Whether the solver, chosen on other cases, was at least as accurate on the test cases too. */
  holdsOnTest: boolean | null;
  /** Null if not known. */
  trainingSeconds: FiniteOrNull;
  /** Cases after which training has paid for itself. */
  breakEven: number | "never" | "unknown";
  /** The `paper-solver`'s time over the surrogate's, with no regard to accuracy. */
  paperSpeedUp: Estimate | null;
  selfReported: boolean;
}

import type { Family } from "../../suites/cost/rungs.ts";

/** Both sides hand their frames over this many at a time. */
export const BLOCK = 20;

export interface SolverCases {
  /** The median valid time to reach, or the median MSE to stay under, with no case diverged. */
  goal: number;
  /** A row for each. */
  batches: number[];
  timedSteps: number;
  /** These are scored over the system's whole test, and repeated to fill a batch. */
  scoredCases: number;
  /** Both sides choose from the same grids and time steps. */
  grids: number[];
  /** In units of the system's Δt, longest first. A whole number must divide `BLOCK`. */
  timeSteps: number[];
  ourSchemes: Family[];
}

const BURGERS_SCHEMES: Family[] = (["rk2", "rk3", "rk4"] as const).flatMap((scheme) =>
  (["central2-skew", "central4-flux", "central4-skew"] as const).map((discretisation) => ({
    scheme,
    discretisation,
  }))
);

/** For the paper's systems, the goals are what the surrogates of the quick profile must reach. */
export const SOLVER_CASES: Record<string, SolverCases> = {
  ks: {
    goal: 30,
    batches: [64],
    timedSteps: 1000,
    scoredCases: 32,
    grids: [32, 40, 48, 56, 64, 80, 96],
    timeSteps: [20, 10, 5, 4, 2, 1],
    ourSchemes: [{ scheme: "krogstad" }, { scheme: "etdab3" }],
  },
  burgers1d: {
    goal: 2e-4,
    batches: [64],
    timedSteps: 400,
    scoredCases: 16,
    grids: [64, 80, 96, 128, 160, 192, 256],
    timeSteps: [2, 1, 1 / 2, 1 / 3, 1 / 4],
    ourSchemes: BURGERS_SCHEMES,
  },
  burgers2d: {
    goal: 4e-3,
    batches: [32],
    timedSteps: 60,
    scoredCases: 4,
    grids: [20, 24, 32, 48, 64],
    timeSteps: [4, 2, 1, 1 / 2],
    ourSchemes: BURGERS_SCHEMES,
  },
  kolmogorov: {
    goal: 10,
    batches: [1, 32],
    timedSteps: 100,
    scoredCases: 8,
    grids: [32, 40, 48, 56],
    timeSteps: [1, 1 / 2, 1 / 3, 1 / 4, 1 / 5, 1 / 6, 1 / 8, 1 / 10, 1 / 12, 1 / 16],
    ourSchemes: (["krogstad", "etdab3"] as const).flatMap((
      scheme,
    ) => [{ scheme }, { scheme, filter: true }, { scheme, dealias: true }]),
  },
};

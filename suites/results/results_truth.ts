import type { Convergence } from "../../solvers/truth/convergence.ts";
import type { OwnError } from "../../solvers/truth/difference.ts";

export type { OwnError };

export interface TruthRecord {
  label: string;
  /** Equal keys mean the same initial states, so two runs can be compared case by case. */
  casesKey: string;
  /** Our truth is compared with a finer run, and a user's with ours. Null where that was not done. */
  ownError: OwnError | null;
  /** Absent for a user's own truth, and in results from release 0.1.0. */
  convergence?: Convergence;
}

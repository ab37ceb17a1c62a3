import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import type { FloatArray } from "../../runtime/support/arrays.ts";
import type { System } from "../../systems/system.ts";

/** The largest error allowed at any point, as a share of the field's largest value, if nothing states another. */
export const DEFAULT_TOLERANCE = 1e-6;

/** Cases whose ground truth is wanted. */
export interface TruthJob {
  system: System;
  target: CpuTarget;
  cases: number;
  /** The frames wanted after frame 0. */
  steps: number;
  /** `[field, (y,) x]`. */
  initial(caseIndex: number): FloatArray | Promise<FloatArray>;
  /** Who asked, and whether the system drew the states, so that a message names a remedy that they have. */
  caller: "command" | "library" | "study";
  drawn: boolean;
  /** What messages call case 0, where the job is a part of a file. */
  firstCase?: number;
  /** In place of the system's own. */
  tolerance?: number;
  /** Multiplies the limits on the work of refining. */
  effort?: number;
  /** It starts from 0 again with each run. */
  progress?(done: number, total: number): void;
  /** In place of `progress`, for the runs that check the truth, which may take the longer. */
  checkProgress?(done: number, total: number): void;
  /** Hears why each finer setting is tried. */
  note?(line: string): void;
}

export function toleranceOf({ tolerance, system }: Pick<TruthJob, "tolerance" | "system">): number {
  return tolerance ?? system.truth.tolerance ?? DEFAULT_TOLERANCE;
}

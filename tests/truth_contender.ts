import type { CpuTarget } from "../runtime/kernels/cpu_target.ts";
import { solverContender } from "../solvers/solver.ts";
import { truthSetting } from "../solvers/truth/truth_setting.ts";
import type { Contender } from "../systems/contender.ts";
import type { System } from "../systems/system.ts";

/** The setting that ground truth starts from for usual states, with no check of its error. `solveTruth` checks. */
export function truthContender(system: System, target: CpuTarget): Contender {
  return solverContender(system, truthSetting(system, system.amplitude), target);
}

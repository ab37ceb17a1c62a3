import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import type { Contender } from "../../systems/contender.ts";
import type { System } from "../../systems/system.ts";
import { solverContender } from "../solver.ts";
import { truthSetting as firstSetting } from "./truth_setting.ts";

/** @deprecated Import it from truth_setting.ts. */
export function truthSetting(system: System, amplitude: number, _refinements = 0) {
  return firstSetting(system, amplitude);
}

/** The setting that ground truth starts from for usual states, with no check of its error. `solveTruth` checks. */
export function truthContender(system: System, target: CpuTarget): Contender {
  return solverContender(system, firstSetting(system, system.amplitude), target);
}

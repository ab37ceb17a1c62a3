import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import type { ProfileName } from "../../surrogate/training/recipe.ts";
import type { System } from "../../systems/system.ts";
import type { Cache } from "../cache.ts";
import type { Stages } from "../study/stages.ts";

/** What it takes to get trajectories for training, in a study or outside one. */
export interface DataContext {
  system: System;
  profile: ProfileName;
  /** The seed of the test and selection cases, which training must not see. */
  casesSeed: number;
  /** Where solvers run. */
  target: CpuTarget;
  cache: Cache;
  stages: Stages;
  /** The trajectories can be read until this is disposed of. */
  resources: DisposableStack;
}

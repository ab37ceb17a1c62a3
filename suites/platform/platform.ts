import type { Device, GpuEngineName } from "../../runtime/devices/device.ts";
import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import type { SolverSetting } from "../../solvers/solver_setting.ts";
import type { Engine } from "../../surrogate/engines/engine.ts";
import type { Network } from "../../surrogate/networks/network.ts";
import type { Recipe } from "../../surrogate/training/recipe.ts";
import type { Contender } from "../../systems/contender.ts";
import type { System } from "../../systems/system.ts";
import type { Pricing } from "../cost/modelled_cost.ts";
import type { Capacity } from "../timing/capacity.ts";

export type EngineName = CpuTarget["engine"] | GpuEngineName;

export const ENGINE_CHOICES = ["auto", "native", "wasm", "tensorflow", "webgpu"] as const;
export type EngineChoice = typeof ENGINE_CHOICES[number];

/** One engine on one device: where networks and solvers run. */
export interface Platform {
  name: EngineName;
  device: Device;
  engine: Engine;
  /** Whether `solver` takes this setting. The GPU engines have no float64. */
  supports(setting: SolverSetting): boolean;
  solver(system: System, setting: SolverSetting, options?: { blowUp?: "stop" | "continue" }): Contender;
  /** Where ground truth and test states are made, whatever the engine. */
  cpu: CpuTarget;
  /** How much work it takes to fill the device, if that is more than fills a CPU. */
  capacity?: Capacity;
  /** What its solvers cost, if the CPU's ladder would miss its best. Each is searched by itself. */
  pricings?: Pricing[];
}

/** What is about to run. */
export interface Work {
  kind: "train" | "predict";
  system: System;
  network: Network;
  /** The batch in training, or cases × draws in prediction. */
  cases: number;
  /** In training: whose update `auto` times. The default is the system's tuned recipe. */
  recipe?: Recipe;
}

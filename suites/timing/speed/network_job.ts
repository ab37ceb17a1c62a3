import { Random } from "../../../runtime/support/random.ts";
import { buildNetwork } from "../../../surrogate/networks/catalogue.ts";
import { forwardFlops, initialWeights, type Weights } from "../../../surrogate/networks/network.ts";
import { builtInSystem, PAPER_SYSTEMS } from "../../../systems/catalogue.ts";
import { presetsOf } from "../../../systems/presets/presets.ts";
import { stateSize, type System } from "../../../systems/system.ts";

export const NETWORK_TASKS = ["rollout", "train"] as const;
export type NetworkTask = typeof NETWORK_TASKS[number];

/** One run: a rollout of ten steps, or an Adam update through two unrolled steps with batch statistics. */
export interface NetworkJob {
  system: System;
  task: NetworkTask;
  batch: number;
}

export const STEPS: Record<NetworkTask, number> = { rollout: 10, train: 2 };

/** The built-in systems that have standard batches. */
export const TIMED_SYSTEMS: string[] = PAPER_SYSTEMS.filter((name) =>
  presetsOf(builtInSystem(name)).timedBatches
);

export function batchesOf(system: System): { small: number; large: number } {
  return presetsOf(system).timedBatches!;
}

export function standardJobs(system: System): NetworkJob[] {
  const { small, large } = batchesOf(system);
  return [
    { system, task: "rollout", batch: 1 },
    { system, task: "rollout", batch: large },
    { system, task: "train", batch: small },
    { system, task: "train", batch: large },
  ];
}

/** Operations in one step of one case. A backward pass counts as two forward passes. */
export function flopsOf({ system, task }: NetworkJob): number {
  return forwardFlops(buildNetwork(system)) * (task === "train" ? 3 : 1);
}

export function inputsOf({ system, batch }: NetworkJob): { initial: Float32Array; weights: Weights } {
  const random = new Random(0, "speed", system.name);
  const weights = initialWeights(buildNetwork(system), random);
  // With untouched norms a rollout decays to nothing, and its later frames would check nothing.
  for (const [name, values] of Object.entries(weights)) {
    if (/\.(scale|shift|mean|var)$/.test(name)) {
      weights[name] = values.map((x) => x + random.uniform(-0.3, 0.3));
    }
  }
  return { initial: new Float32Array(batch * stateSize(system)).map(() => random.normal()), weights };
}

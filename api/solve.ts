import type { Tensor } from "../runtime/formats/stored_array.ts";
import { cpuTarget } from "../runtime/kernels/cpu_target.ts";
import { truthContender } from "../solvers/truth/truth.ts";
import type { System } from "../systems/system.ts";
import { checkOptions, CPU_ENGINES, THREADS } from "./checks.ts";
import { trajectoriesOf } from "./trajectories_of.ts";

/**
 * Converged ground truth in float64, one frame every `system.dt`.
 *
 * @example A faint wave decays as the heat equation says
 * ```ts
 * import assert from "node:assert/strict";
 * import { loadSystem, solve } from "@fairstep/fairstep";
 *
 * const system = await loadSystem("burgers1d", { nu: 0.1, points: 32 });
 * const data = Float64Array.from({ length: 32 }, (_, i) => 1e-6 * Math.cos(2 * Math.PI * i / 32));
 * const truth = await solve(system, { shape: [1, 1, 32], data }, 20, { engine: "wasm" });
 * assert.deepEqual(truth.shape, [1, 21, 1, 32]);
 * const decay = Math.exp(-0.1 * (2 * Math.PI) ** 2 * 20 * system.dt);
 * assert.ok(Math.abs(truth.data[20 * 32] / 1e-6 - decay) < 1e-6);
 * ```
 */
export async function solve(
  system: System,
  initial: Tensor,
  steps: number,
  options: { engine?: typeof CPU_ENGINES[number]; threads?: number } = {},
): Promise<Tensor> {
  checkOptions(options, { engine: CPU_ENGINES, threads: THREADS });
  const truth = truthContender(system, cpuTarget(options.engine, options.threads));
  return await trajectoriesOf(truth, system, initial, steps, "float64");
}

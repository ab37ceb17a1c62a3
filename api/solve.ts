import type { Tensor } from "../runtime/formats/stored_array.ts";
import { cpuTarget } from "../runtime/kernels/cpu_target.ts";
import { POSITIVE } from "../runtime/support/rules.ts";
import { type Convergence, convergenceWarning } from "../solvers/truth/convergence.ts";
import { solveTruth } from "../solvers/truth/solve_truth.ts";
import { stateSize, type System } from "../systems/system.ts";
import { checkOptions, CPU_ENGINES, THREADS } from "./checks.ts";
import { emptyTrajectories } from "./trajectories_of.ts";

interface SolveOptions {
  engine?: typeof CPU_ENGINES[number];
  threads?: number;
  /** The largest error allowed, as a share of the largest value. The default is the system's, or 1e-6. */
  tolerance?: number;
  /** Allows this many times the usual work for meeting the tolerance. */
  effort?: number;
}

/**
 * Ground truth in float64, one frame every `system.dt`, refined until it meets a tolerance. `convergence` gives the
 * error that is left. If refining gets too dear, it throws, or warns where only the default tolerance is narrowly
 * missed.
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
 * assert.ok(truth.convergence.error <= truth.convergence.tolerance);
 * ```
 */
export async function solve(
  system: System,
  initial: Tensor,
  steps: number,
  options: SolveOptions = {},
): Promise<Tensor & { convergence: Convergence }> {
  checkOptions(options, { engine: CPU_ENGINES, threads: THREADS, tolerance: POSITIVE, effort: POSITIVE });
  const { tolerance, effort } = options;
  const { shape, data } = emptyTrajectories(system, initial, steps, "float64");
  const size = stateSize(system);
  const convergence = await solveTruth({
    system,
    target: cpuTarget(options.engine, options.threads),
    cases: shape[0],
    steps,
    initial: (caseIndex) => initial.data.subarray(caseIndex * size, (caseIndex + 1) * size),
    caller: "library",
    drawn: false,
    tolerance,
    effort,
  }, (caseIndex, firstFrame, values) => data.set(values, (caseIndex * (steps + 1) + firstFrame) * size));
  const warning = convergenceWarning(convergence, system, "library");
  if (warning) console.warn(`Warning: ${warning}`);
  return { shape, data, convergence };
}

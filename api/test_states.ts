import type { Tensor } from "../runtime/formats/stored_array.ts";
import { cpuTarget } from "../runtime/kernels/cpu_target.ts";
import { checkMemory } from "../runtime/support/check_room.ts";
import { testStates as drawStates } from "../solvers/truth/test_states.ts";
import { stateShape, stateSize, type System } from "../systems/system.ts";
import { checkCount, checkOptions, CPU_ENGINES, SEED } from "./checks.ts";

/**
 * The first of the states that the benchmark tests on with this seed.
 *
 * @example More cases leave the first ones as they were
 * ```ts
 * import assert from "node:assert/strict";
 * import { loadSystem, testStates } from "@fairstep/fairstep";
 *
 * const system = await loadSystem("burgers1d");
 * const [one, three] = [await testStates(system, 1), await testStates(system, 3)];
 * assert.deepEqual(three.shape, [3, 1, 512]);
 * assert.deepEqual(three.data.slice(0, 512), one.data);
 * ```
 */
export async function testStates(
  system: System,
  cases: number,
  options: { seed?: number; set?: "test" | "training"; engine?: typeof CPU_ENGINES[number] } = {},
): Promise<Tensor> {
  checkOptions(options, { seed: SEED, set: ["test", "training"], engine: CPU_ENGINES });
  const { seed = 0, set = "test", engine } = options;
  checkCount("cases", cases);
  const size = stateSize(system);
  checkMemory(8 * cases * size, `make ${cases} states of ${size} values`, "Use fewer cases or points");
  const data = await drawStates(system, cpuTarget(engine), { seed, set, cases });
  return { shape: [cases, ...stateShape(system)], data };
}

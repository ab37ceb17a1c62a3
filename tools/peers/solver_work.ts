import type { FloatArray } from "../../runtime/support/arrays.ts";
import type { CheckedWork } from "../../suites/timing/speed/work.ts";
import type { Contender } from "../../systems/contender.ts";
import { stateSize, type System } from "../../systems/system.ts";
import { BLOCK } from "./solver_cases.ts";

/** Runs `timedSteps` and keeps nothing. Its outputs are the first `keptCases` over the system's whole test. */
export async function openSolverWork(
  system: System,
  contender: Contender,
  initial: FloatArray,
  { timedSteps, keptCases, frames: chunk = BLOCK }: {
    timedSteps: number;
    keptCases: number;
    frames?: number;
  },
): Promise<CheckedWork> {
  const size = stateSize(system);
  const block = chunk * size;
  const rollout = await contender.open({ cases: initial.length / size, frames: chunk });
  const roll = async (steps: number, visit?: (frames: FloatArray, done: number) => void) => {
    await rollout.start(initial);
    for (let done = 0; done < steps; done += chunk) {
      const frames = await rollout.advance(chunk);
      visit?.(frames, done);
    }
  };
  const outputs = async () => {
    const kept = new Float32Array(keptCases * system.testSteps * size);
    await roll(system.testSteps, (frames, done) => {
      for (let i = 0; i < keptCases; i++) {
        kept.set(frames.subarray(i * block, (i + 1) * block), (i * system.testSteps + done) * size);
      }
    });
    return { frames: kept };
  };
  return { run: () => roll(timedSteps), outputs, close: () => rollout.close() };
}

import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { Random } from "../../runtime/support/random.ts";
import { stateSize, type System } from "../../systems/system.ts";
import { solverContender } from "../solver.ts";
import { truthSetting } from "./truth.ts";

/** Spinning up always takes this many cases at once on one thread, so a state's bits depend on nothing else. */
const SPIN_UP_CASES = 8;

/** `[case, field, (y,) x]`. Case i depends only on the seed, the set's name and i, so sets never overlap. */
export async function testStates(
  system: System,
  target: CpuTarget,
  { seed, set, cases }: { seed: number; set: string; cases: number },
): Promise<Float64Array> {
  const size = stateSize(system);
  const states = new Float64Array(cases * size);
  for (let i = 0; i < cases; i++) {
    states.set(system.testSeed(new Random(seed, "test state", set, i)), i * size);
  }
  if (system.spinUpSteps === 0) return states;

  // One frame that spans the whole spin-up.
  const spinUp = { ...system, dt: system.dt * system.spinUpSteps };
  const setting = truthSetting(system, system.amplitude);
  const rollout = await solverContender(spinUp, setting, { ...target, threads: 1 }).open({
    cases: SPIN_UP_CASES,
    frames: 1,
  });
  try {
    for (let first = 0; first < states.length; first += SPIN_UP_CASES * size) {
      await rollout.start(states.subarray(first, first + SPIN_UP_CASES * size));
      states.set(await rollout.advance(1), first);
    }
  } finally {
    rollout.close();
  }
  return states;
}

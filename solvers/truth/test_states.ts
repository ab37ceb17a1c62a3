import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { maxAbs } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { gridSize } from "../../systems/grid.ts";
import { stateSize, type System } from "../../systems/system.ts";
import { solverContender } from "../solver.ts";
import { solveTruth } from "./solve_truth.ts";
import type { TruthJob } from "./truth_job.ts";
import { truthSetting } from "./truth_setting.ts";

/**
 * A thread always spins up the same number of cases at once, so a state's bits depend on nothing else. On a large
 * grid that number is 1, which fills the vector registers by itself and stays in the cache.
 */
const CASES_ON_A_SMALL_GRID = 8;
const LARGEST_SMALL_GRID = 4096;
/** A state that is this many times its seed's size has blown up. */
const MOST_GROWTH = 1e6;
/** A spin-up only has to end in a typical state, since the truth is solved from there. */
const SPIN_UP_TOLERANCE = 1e-2;

/** `[case, field, (y,) x]`. Case i depends only on the seed, the set's name and i, so sets never overlap. */
export async function testStates(
  system: System,
  target: CpuTarget,
  { seed, set, cases, progress }: {
    seed: number;
    set: string;
    cases: number;
    progress?: TruthJob["progress"];
  },
): Promise<Float64Array> {
  const size = stateSize(system);
  const seedOf = (caseIndex: number) => system.testSeed(new Random(seed, "test state", set, caseIndex));
  const states = new Float64Array(cases * size);
  let largest = system.amplitude;
  const draw = (first: number, count: number): void => {
    for (let i = first; i < Math.min(first + count, cases); i++) {
      const state = seedOf(i);
      states.set(state, i * size);
      largest = Math.max(largest, maxAbs(state));
      progress?.(i, cases);
    }
  };
  if (system.spinUpSteps === 0) {
    draw(0, cases);
    return states;
  }

  await spinUp(system, target, states, draw);
  const oneThread = { ...target, threads: 1 };
  const limit = MOST_GROWTH * largest;
  for (let i = 0; i < cases; i++) {
    const state = states.subarray(i * size, (i + 1) * size);
    if (!(maxAbs(state) < limit)) state.set(await spinUpWithCare(system, oneThread, seedOf(i), i));
  }
  return states;
}

/** Has each batch of states drawn, and advances it in place by one frame that spans the whole spin-up. */
async function spinUp(
  system: System,
  target: CpuTarget,
  states: Float64Array,
  draw: (firstCase: number, count: number) => void,
): Promise<void> {
  const oneLongFrame = { ...system, dt: system.dt * system.spinUpSteps };
  const setting = truthSetting(system, system.amplitude);
  const casesOfAThread = gridSize(system, setting.points) > LARGEST_SMALL_GRID ? 1 : CASES_ON_A_SMALL_GRID;
  const threads = Math.min(target.threads, Math.ceil(states.length / stateSize(system) / casesOfAThread));
  const solver = solverContender(oneLongFrame, setting, { ...target, threads }, { blowUp: "continue" });
  const rollout = await solver.open({ cases: threads * casesOfAThread, frames: 1 });
  const batchSize = threads * casesOfAThread * stateSize(system);
  try {
    for (let first = 0; first < states.length; first += batchSize) {
      draw(first / stateSize(system), threads * casesOfAThread);
      await rollout.start(states.subarray(first, first + batchSize));
      states.set(await rollout.advance(1), first);
    }
  } finally {
    rollout.close();
  }
}

/** For a case that blew up: it refines the setting, or says that the equation is to blame. */
async function spinUpWithCare(
  system: System,
  target: CpuTarget,
  seed: Float64Array,
  caseIndex: number,
): Promise<Float64Array> {
  const state = new Float64Array(seed.length);
  await solveTruth({
    system,
    target,
    cases: 1,
    firstCase: caseIndex,
    steps: system.spinUpSteps,
    initial: () => seed,
    tolerance: Math.max(SPIN_UP_TOLERANCE, system.truth.tolerance ?? 0),
    caller: "study",
    drawn: true,
  }, (_caseIndex, _firstFrame, frames) => state.set(frames.subarray(-state.length)));
  return state;
}

// Runs one setting on some of a job's cases, and hands over their frames a block at a time.
import { setImmediate } from "node:timers/promises";
import { type FloatArray, maxAbs } from "../../runtime/support/arrays.ts";
import { stateSize, type System } from "../../systems/system.ts";
import { solverContender } from "../solver.ts";
import type { SolverSetting } from "../solver_setting.ts";
import type { TruthJob } from "./truth_job.ts";
import { workOfFrame } from "./truth_setting.ts";

/** Any larger value counts as a blow-up. It still fits in float32. */
export const LARGEST_VALUE = 1e30;
/** A block stays in the CPU's cache, and takes so little time that Ctrl-C is prompt. */
const VALUES_IN_A_BLOCK = 2 ** 19;
const WORK_IN_A_BLOCK = 5e7;

/** Which cases run together, how far, and how many frames at a time. */
export interface RunPlan {
  cases: number[];
  steps: number;
  blockFrames: number;
  /** The cases to compile for, if more than are run. Runs of one size share their kernels. */
  capacity?: number;
}

export interface Block {
  firstFrame: number;
  frames: number;
  /** `[case, frame, field, (y,) x]`. Valid until the next block. */
  values: FloatArray;
}

/** Thrown inside this folder, and caught where the cause is looked for. */
export class CaseBlewUp extends Error {
  constructor(readonly setting: SolverSetting, readonly caseIndex: number, readonly frame: number) {
    super(`Case ${caseIndex} blew up in frame ${frame}`);
  }
}

export function blockFramesFor(system: System, setting: SolverSetting, cases: number, steps: number): number {
  const fitting = Math.min(
    VALUES_IN_A_BLOCK / stateSize(system),
    WORK_IN_A_BLOCK / workOfFrame(system, setting),
  );
  return Math.max(1, Math.min(steps, Math.floor(fitting / cases)));
}

/** The blocks of a run, whether their values are finite or not. */
export async function* uncheckedRun(
  { system, target, initial }: Pick<TruthJob, "system" | "target" | "initial">,
  setting: SolverSetting,
  { cases, steps, blockFrames, capacity = cases.length }: RunPlan,
): AsyncGenerator<Block> {
  const size = stateSize(system);
  const states = new Float64Array(cases.length * size);
  for (const [slot, caseIndex] of cases.entries()) states.set(await initial(caseIndex), slot * size);
  const solver = solverContender(system, setting, target, { blowUp: "continue" });
  const rollout = await solver.open({ cases: capacity, frames: blockFrames });
  try {
    await rollout.start(states);
    for (let done = 0; done < steps; done += blockFrames) {
      const frames = Math.min(blockFrames, steps - done);
      yield { firstFrame: done + 1, frames, values: await rollout.advance(frames) };
      // Kernels hold the event loop, and a signal's handler needs it to turn.
      await setImmediate();
    }
  } finally {
    rollout.close();
  }
}

/** The blocks of a run, up to a `CaseBlewUp`. */
export async function* run(
  job: Pick<TruthJob, "system" | "target" | "initial">,
  setting: SolverSetting,
  plan: RunPlan,
): AsyncGenerator<Block> {
  for await (const block of uncheckedRun(job, setting, plan)) {
    const blewUp = (slot: number, frame: number) =>
      !(maxAbs(stateIn(block, job.system, slot, frame)) < LARGEST_VALUE);
    // Nothing recovers from a blow-up, so the last frame shows whether there was one.
    if (plan.cases.some((_, slot) => blewUp(slot, block.frames - 1))) {
      for (let frame = 0;; frame++) {
        const caseIndex = plan.cases.find((_, slot) => blewUp(slot, frame));
        if (caseIndex !== undefined) throw new CaseBlewUp(setting, caseIndex, block.firstFrame + frame);
      }
    }
    yield block;
  }
}

/** One state. `slot` counts the run's cases, and `frame` the block's frames. */
export function stateIn({ frames, values }: Block, system: System, slot: number, frame: number): FloatArray {
  const size = stateSize(system);
  return values.subarray((slot * frames + frame) * size, (slot * frames + frame + 1) * size);
}

/** The blocks of two runs of one plan, side by side. */
export async function* inStep(
  first: AsyncIterable<Block> | Iterable<Block>,
  second: AsyncGenerator<Block>,
): AsyncGenerator<[Block, Block]> {
  try {
    for await (const block of first) yield [block, (await second.next()).value];
  } finally {
    await second.return(undefined);
  }
}

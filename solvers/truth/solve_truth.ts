import { type FloatArray, range } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { stateSize } from "../../systems/system.ts";
import type { SolverSetting } from "../solver_setting.ts";
import { EquationBlowsUp } from "./blow_up.ts";
import { convergeTruth, type Solved } from "./converge.ts";
import { type Convergence, notConvergedText } from "./convergence.ts";
import { measureRoughness } from "./roughness.ts";
import { blockFramesFor, run } from "./runs.ts";
import type { TruthJob } from "./truth_job.ts";
import { truthSetting, workOfFrame } from "./truth_setting.ts";

/** Takes `[frame, field, (y,) x]` of one case. Frames that come again replace those from a coarser setting. */
export type FrameStore = (caseIndex: number, firstFrame: number, values: FloatArray) => void;

const LARGEST_BATCH = 32;
const VALUES_IN_A_BATCH = 2 ** 20;
/** A truth that misses a tolerance which nobody chose is still handed over, if its error is no more than this. */
const LARGEST_USABLE_ERROR = 1e-3;
/** An error message is not kept waiting for more work than this. */
const MOST_WORK_FOR_A_MESSAGE = 5e8;

/** Stores the ground truth of every case, frame 0 included. The caller must speak up if it is not converged. */
export async function solveTruth(job: TruthJob, store: FrameStore): Promise<Convergence> {
  const { convergence } = await convergeTruth(job, {
    solveAll: (setting) => solveAll(job, setting, store),
    onGivingUp(reached) {
      if (job.tolerance === undefined && reached.error <= LARGEST_USABLE_ERROR) return;
      throw new InputError(`Cannot solve ${job.system.name}: ${notConvergedText(reached, job.caller)}`);
    },
  });
  return convergence;
}

/** Throws if a quick look shows that the equation itself blows up from the job's states. */
export async function checkEquationIsBounded(job: TruthJob): Promise<void> {
  const { system, cases, steps } = job;
  try {
    const work = cases * steps * workOfFrame(system, truthSetting(system, system.amplitude));
    if (work <= MOST_WORK_FOR_A_MESSAGE) await solveTruth({ ...job, tolerance: 1, effort: 0.1 }, () => {});
  } catch (error) {
    if (error instanceof EquationBlowsUp || !(error instanceof InputError)) throw error;
  }
}

async function solveAll(job: TruthJob, setting: SolverSetting, store: FrameStore): Promise<Solved> {
  const { system, steps } = job;
  const size = stateSize(system);
  const capacity = Math.min(job.cases, LARGEST_BATCH, Math.ceil(VALUES_IN_A_BATCH / size));
  const blockFrames = blockFramesFor(system, setting, capacity, steps);
  const roughness = range(job.cases).map(() => ({ jump: 0, size: 0 }));
  for (let first = 0; first < job.cases; first += capacity) {
    const cases = range(Math.min(capacity, job.cases - first)).map((slot) => first + slot);
    for (const caseIndex of cases) store(caseIndex, 0, await job.initial(caseIndex));
    for await (const block of run(job, setting, { cases, steps, blockFrames, capacity })) {
      const length = block.frames * size;
      cases.forEach((caseIndex, slot) =>
        store(caseIndex, block.firstFrame, block.values.subarray(slot * length, (slot + 1) * length))
      );
      measureRoughness(system, block, roughness.slice(first, first + capacity));
      job.progress?.(first * steps + cases.length * (block.firstFrame - 1 + block.frames), job.cases * steps);
    }
  }
  return { roughness };
}

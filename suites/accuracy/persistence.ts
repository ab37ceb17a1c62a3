import { type FloatArray, range } from "../../runtime/support/arrays.ts";
import { stateSize, type System } from "../../systems/system.ts";
import type { ScoredContender } from "../cost/equal_accuracy.ts";
import type { CaseSet } from "./roll_out.ts";
import { scoreCases } from "./trajectories.ts";

/**
 * "Nothing changes": every frame is the initial state. A surrogate that does not beat it has learnt nothing.
 * `systemOf` is for cases that each have their own parameters.
 */
export async function scorePersistence(
  { system, truth, cases, steps }: CaseSet,
  systemOf?: (caseIndex: number) => System,
): Promise<ScoredContender> {
  const size = stateSize(system);
  let copies: FloatArray = new Float64Array();
  const read = async (caseIndex: number, firstFrame: number, frames: number) => {
    // A case's first piece is its longest, so the copies made for it serve the others.
    if (firstFrame === 1) {
      const initial = await truth.initial(caseIndex, 1);
      if (copies.length < frames * size) copies = new Float64Array(frames * size);
      for (const frame of range(frames)) copies.set(initial, frame * size);
    }
    return {
      prediction: copies.subarray(0, frames * size),
      truth: await truth.read(caseIndex, firstFrame, frames),
    };
  };
  const scores = await scoreCases(system, { cases, steps, read }, range(cases), { systemOf });
  const role = "persistence";
  return { result: { id: role, role, label: "Nothing changes", engine: null, scores, timings: {} } };
}

import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { maxAbs, range } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { CaseDifference, type OwnError, ownErrorFrom } from "../../solvers/truth/difference.ts";
import { solveTruth } from "../../solvers/truth/solve_truth.ts";
import { truthSetting, workOfFrame } from "../../solvers/truth/truth_setting.ts";
import { stateSize, type System } from "../../systems/system.ts";
import type { Pair } from "./data_warnings.ts";

const MOST_CASES = 4;
/** Keeps the comparison to a few seconds, and its frames in memory. */
const MOST_WORK = 5e8;
const MOST_VALUES = 2 ** 23;
const EFFORT = 0.25;

/**
 * How far a user's truth is from our converged solution of its first few cases. No solver can come closer to that
 * truth than this, except by luck. Null if it would take long, or does not converge.
 */
export async function ownErrorOf(system: System, pair: Pair, target: CpuTarget): Promise<OwnError | null> {
  const { steps } = pair;
  const size = stateSize(system);
  const states: Float64Array[] = [];
  // Cases with parameters of their own would each need another solver.
  for (const i of range(pair.systemOf ? 1 : Math.min(pair.cases, MOST_CASES))) {
    states.push(new Float64Array((await pair.read(i, 0, 1)).truth));
  }
  try {
    const work = steps * workOfFrame(system, truthSetting(system, Math.max(...states.map(maxAbs))));
    const cases = Math.floor(Math.min(states.length, MOST_WORK / work, MOST_VALUES / (steps * size)));
    if (cases === 0) return null;
    const solutions = range(cases).map(() => new Float64Array((steps + 1) * size));
    const initial = (caseIndex: number) => states[caseIndex];
    await solveTruth(
      { system, target, cases, steps, initial, effort: EFFORT, caller: "command", drawn: false },
      (caseIndex, firstFrame, values) => solutions[caseIndex].set(values, firstFrame * size),
    );
    const differences = range(cases).map((i) => new CaseDifference(system, states[i]));
    for (const [i, difference] of differences.entries()) {
      for (let frame = 1; frame <= steps; frame++) {
        const { truth } = await pair.read(i, frame, 1);
        difference.add(truth, solutions[i].subarray(frame * size, (frame + 1) * size));
      }
    }
    return ownErrorFrom(differences, system);
  } catch (error) {
    if (error instanceof InputError) return null;
    throw error;
  }
}

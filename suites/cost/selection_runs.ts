import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { maxAbs } from "../../runtime/support/arrays.ts";
import { solverContender } from "../../solvers/solver.ts";
import type { SolverSetting } from "../../solvers/solver_setting.ts";
import { stateSize } from "../../systems/system.ts";
import { type CaseSet, rolloutSize, scoreContender } from "../accuracy/roll_out.ts";
import type { Scores } from "../results/results.ts";
import type { Breadth } from "./rungs.ts";

/** What the ladder's search can learn about a setting. */
export interface SelectionRuns {
  score(setting: SolverSetting): Promise<Scores>;
  /** Whether at most this share of the states blows up. It needs no truth, so it is quick, and can use more states. */
  isStable(setting: SolverSetting, allowedShare: number): Promise<boolean>;
}

/** Where the selection cases are fewer than this, stability is also tried on other states, if there are any. */
const STABILITY_CASES = 64;
/** A state has blown up once it is this many times the system's amplitude, or the largest at the start. */
const BLOWN_UP = 1e3;

export async function selectionRuns(
  selection: CaseSet,
  cpu: CpuTarget,
  breadth: Breadth,
): Promise<SelectionRuns> {
  const { system, steps, batch } = selection;
  const solver = (setting: SolverSetting) => solverContender(system, setting, cpu, { blowUp: "continue" });
  const frameSize = stateSize(system);
  const states = await statesForStability(selection, breadth);
  const limit = BLOWN_UP * Math.max(system.amplitude, maxAbs(states));
  // The same size as in scoring, so that the kernels are compiled once.
  const size = rolloutSize(system, Math.min(batch, selection.cases), steps);

  return {
    score: (setting) => scoreContender(solver(setting), selection, { headlineOnly: true }),
    async isStable(setting, allowedShare) {
      const rollout = await solver(setting).open(size);
      try {
        let allowed = allowedShare * states.length / frameSize;
        for (let first = 0; first < states.length && allowed >= 0; first += size.cases * frameSize) {
          await rollout.start(states.subarray(first, first + size.cases * frameSize));
          for (let left = steps - 1; left > 0; left -= size.frames) {
            await rollout.advance(Math.min(size.frames, left));
          }
          const last = await rollout.advance(1);
          for (let start = 0; start < last.length; start += frameSize) {
            if (!(maxAbs(last.subarray(start, start + frameSize)) < limit)) allowed--;
          }
        }
        return allowed >= 0;
      } finally {
        rollout.close();
      }
    },
  };
}

/**
 * A step at the very edge of stability on some states would blow up on others. So the states are enlarged, and the
 * more so the fewer they are: by 37% for 8 of them, and by 5% for 64.
 */
async function statesForStability(
  { system, truth, cases }: CaseSet,
  breadth: Breadth,
): Promise<Float64Array> {
  // Spinning a state up costs as much as its truth.
  const wantsMore = cases < STABILITY_CASES && system.spinUpSteps === 0 && breadth !== "least";
  const own = await truth.initial(0, cases);
  const others = wantsMore && await truth.otherStates?.(STABILITY_CASES - cases) || new Float64Array();
  const states = new Float64Array(own.length + others.length);
  states.set(own);
  states.set(others, own.length);
  const enlargement = 1 + 3 / Math.max(8, states.length / stateSize(system));
  return states.map((value) => enlargement * value);
}

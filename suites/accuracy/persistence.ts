import type { FloatArray } from "../../runtime/support/arrays.ts";
import type { Contender } from "../../systems/contender.ts";
import { stateSize, type System } from "../../systems/system.ts";
import type { ScoredContender } from "../cost/equal_accuracy.ts";
import { type CaseSet, scoreContender } from "./roll_out.ts";

/** "Nothing changes": every frame is the initial state. A surrogate that does not beat it has learnt nothing. */
export async function scorePersistence(caseSet: CaseSet): Promise<ScoredContender> {
  const scores = await scoreContender(persistence(caseSet.system), caseSet);
  const role = "persistence";
  return { result: { id: role, role, label: "Nothing changes", engine: null, scores, timings: {} } };
}

function persistence(system: System): Contender {
  const size = stateSize(system);
  return {
    open({ cases, frames }) {
      const output = new Float64Array(cases * frames * size);
      let states: FloatArray;
      return Promise.resolve({
        start(initial) {
          states = initial.slice();
          return Promise.resolve();
        },
        advance(frames) {
          for (let frame = 0; frame < frames * states.length / size; frame++) {
            const start = Math.floor(frame / frames) * size;
            output.set(states.subarray(start, start + size), frame * size);
          }
          return Promise.resolve(output.subarray(0, frames * states.length));
        },
        close() {},
      });
    },
  };
}

// Trajectories that another program wrote, read and scored a piece at a time.
import { range } from "../../runtime/support/arrays.ts";
import { stateSize, type System } from "../../systems/system.ts";
import type { Pair } from "../data_checks/data_warnings.ts";
import type { Scores } from "../results/results.ts";
import type { Tick } from "../study/run_options.ts";
import type { FrameRecorder } from "./frame_recorder.ts";
import { rolloutSize, type Truth } from "./roll_out.ts";
import { Scorer } from "./scorer.ts";

/** Only the frames that are scored. The last of the `inputFrames` becomes frame 0, from which everyone starts. */
export function afterInputFrames({ cases, steps, read, systemOf }: Pair, inputFrames: number): Pair {
  const skipped = inputFrames - 1;
  return {
    cases,
    systemOf,
    steps: steps - skipped,
    read: (caseIndex, firstFrame, frames) => read(caseIndex, firstFrame + skipped, frames),
  };
}

/** The truth of these `cases` of the pair, in this order. */
export function truthOf(system: System, pair: Pair, cases: number[]): Truth {
  const read: Truth["read"] = async (slot, firstFrame, frames) =>
    (await pair.read(cases[slot], firstFrame, frames)).truth;
  return {
    read,
    async initial(first, count) {
      const size = stateSize(system);
      const states = new Float64Array(count * size);
      for (const i of range(count)) states.set(await read(first + i, 0, 1), i * size);
      return states;
    },
  };
}

export interface CaseScoring {
  /** For a file whose cases each have their own parameters. */
  systemOf?(caseIndex: number): System;
  recorder?: FrameRecorder;
  tick?: Tick;
}

export async function scoreCases(
  system: System,
  pair: Pair,
  cases: number[],
  { systemOf = () => system, recorder, tick }: CaseScoring = {},
): Promise<Scores> {
  const { steps } = pair;
  const scorer = new Scorer(system, { steps, dtOf: (slot) => systemOf(cases[slot]).dt });
  const { frames } = rolloutSize(system, 1, steps);
  for (const [slot, caseIndex] of cases.entries()) {
    for (let frame = 1; frame <= steps; frame += frames) {
      const { prediction, truth } = await pair.read(caseIndex, frame, Math.min(frames, steps + 1 - frame));
      scorer.add(slot, prediction, truth);
      recorder?.add(slot, frame, prediction);
    }
    tick?.(slot + 1, cases.length);
  }
  return scorer.finish();
}

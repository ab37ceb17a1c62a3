import { type FloatArray, range } from "../runtime/support/arrays.ts";
import { rolloutSize } from "../suites/accuracy/roll_out.ts";
import type { Contender, RolloutSize } from "../systems/contender.ts";
import { stateSize, type System } from "../systems/system.ts";

/** A contender that gives one `[case, frame, …]` array for each output: a state, or a mean and its σ. */
export interface Source {
  /** Trajectories that run for each case. */
  members: number;
  open(size: RolloutSize): Promise<{
    start(initial: FloatArray): Promise<void>;
    advance(frames: number): Promise<FloatArray[]>;
    close(): void;
  }>;
}

export interface RolloutPlan {
  system: System;
  steps: number;
  /** The cases in order, in runs that share a source. */
  groups: { cases: number; source: Source }[];
  initial(caseIndex: number): FloatArray | Promise<FloatArray>;
}

/** Frames of one case, for each output. */
export interface Piece {
  caseIndex: number;
  firstFrame: number;
  parts: FloatArray[];
}

const LARGEST_BATCH = 32;
const VALUES_IN_A_BATCH = 2 ** 20;
/** Calls grow until they take this long, so that progress and Ctrl-C never wait for long. */
const CALL_MS = 100;

export function sourceOf(contender: Contender): Source {
  return {
    members: 1,
    async open(size) {
      const rollout = await contender.open(size);
      return {
        start: (initial) => rollout.start(initial),
        advance: async (frames) => [await rollout.advance(frames)],
        close: () => rollout.close(),
      };
    },
  };
}

/** Every frame once, a few at a time. Frame 0 of the first output is the initial state, and of any other zero. */
export async function* rolloutPieces(
  { system, steps, groups, initial }: RolloutPlan,
  outputs = 1,
): AsyncGenerator<Piece> {
  const state = stateSize(system);
  let first = 0;
  for (const { cases, source } of groups) {
    const batch = Math.min(cases, LARGEST_BATCH, Math.ceil(VALUES_IN_A_BATCH / (state * source.members)));
    const size = rolloutSize(system, batch, steps, source.members);
    const rollout = await source.open(size);
    try {
      for (let left = cases, stride = 1; left > 0; left -= batch) {
        const count = Math.min(batch, left);
        const states = new Float64Array(count * state);
        const byCase = (arrays: FloatArray[], firstFrame: number, length: number): Piece[] =>
          range(count).map((slot) => {
            const parts = arrays.map((values) => values.subarray(slot * length, (slot + 1) * length));
            return { caseIndex: first + slot, firstFrame, parts };
          });
        for (const slot of range(count)) states.set(await initial(first + slot), slot * state);
        await rollout.start(states);
        yield* byCase(range(outputs).map((i) => i ? new Float32Array(states.length) : states), 0, state);
        for (let done = 0; done < steps;) {
          const frames = Math.min(stride, steps - done);
          const started = performance.now();
          const arrays = await rollout.advance(frames);
          if (performance.now() - started < CALL_MS) stride = Math.min(2 * stride, size.frames);
          yield* byCase(arrays, done + 1, frames * state);
          done += frames;
        }
        first += count;
      }
    } finally {
      rollout.close();
    }
  }
}

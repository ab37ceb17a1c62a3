import { type FloatArray, range } from "../runtime/support/arrays.ts";
import { rolloutSize } from "../suites/accuracy/roll_out.ts";
import { type Contender, framesOfCases, type RolloutSize } from "../systems/contender.ts";
import { stateSize, type System } from "../systems/system.ts";

/** A contender that gives one `[case, frame, …]` array for each output: a state, or a mean and its σ. */
export interface Source {
  /** Trajectories that run for each case. */
  members: number;
  open(size: RolloutSize): Promise<{
    start(initial: FloatArray, past?: FloatArray): Promise<void>;
    advance(frames: number): Promise<FloatArray[]>;
    close(): void;
  }>;
}

export interface RolloutPlan {
  system: System;
  /** The frames after frame 0, with any input frames among them. */
  steps: number;
  /** How many frames `initial` gives for a case. The rollout starts from the last. The default is 1. */
  inputFrames?: number;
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
        start: (initial, past) => rollout.start(initial, past),
        advance: async (frames) => [await rollout.advance(frames)],
        close: () => rollout.close(),
      };
    },
  };
}

/** Every frame once, a few at a time. The input frames open the first output, and zeros any other. */
export async function* rolloutPieces(
  { system, steps, groups, initial, inputFrames = 1 }: RolloutPlan,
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
        const byCase = (arrays: FloatArray[], firstFrame: number, length: number): Piece[] =>
          range(count).map((slot) => {
            const parts = arrays.map((values) => values.subarray(slot * length, (slot + 1) * length));
            return { caseIndex: first + slot, firstFrame, parts };
          });
        const given = new Float64Array(count * inputFrames * state);
        for (const slot of range(count)) given.set(await initial(first + slot), slot * inputFrames * state);
        const framesOf = (firstFrame: number, frames: number) =>
          framesOfCases(given, { cases: count, state }, firstFrame, frames);
        await rollout.start(framesOf(inputFrames - 1, 1), framesOf(0, inputFrames - 1));
        yield* byCase(
          range(outputs).map((i) => i ? new Float32Array(given.length) : given),
          0,
          inputFrames * state,
        );
        for (let done = inputFrames - 1; done < steps;) {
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

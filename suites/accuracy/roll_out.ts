import type { FloatArray } from "../../runtime/support/arrays.ts";
import type { Contender, RolloutSize } from "../../systems/contender.ts";
import { stateSize, type System } from "../../systems/system.ts";
import type { Scores } from "../results/results.ts";
import type { Tick } from "../study/run_options.ts";
import type { FrameRecorder } from "./frame_recorder.ts";
import { Scorer } from "./scorer.ts";

/** Trajectories to score against, read a piece at a time. */
export interface Truth {
  /** `[case, field, (y,) x]`. */
  initial(firstCase: number, cases: number): Promise<Float64Array>;
  /** The frames that lead up to `initial`, if any do, as `[case, frame, field, (y,) x]`. */
  past?(firstCase: number, cases: number): Promise<Float64Array>;
  /** Further initial states of the same kind, which belong to no set of cases. Only our own generator has any. */
  otherStates?(cases: number): Promise<Float64Array>;
  /** `[frame, field, (y,) x]`, where frame 1 is one step on. Valid until the next call. */
  read(caseIndex: number, firstFrame: number, frames: number): Promise<FloatArray>;
}

/** Which of a truth's first cases and steps to run, and how many cases at a time. */
export interface CaseSet {
  system: System;
  truth: Truth;
  cases: number;
  steps: number;
  batch: number;
}

/** A few frames of one case. */
export interface Piece {
  caseIndex: number;
  firstFrame: number;
  frames: number;
  truth: FloatArray;
  /** This case's part of an array shaped `[member, case, frame, …]`, or without the member. */
  of<T extends FloatArray>(values: T, member?: number): T;
}

export function holds({ firstFrame, frames }: Piece, frame: number): boolean {
  return frame >= firstFrame && frame < firstFrame + frames;
}

interface Stream<Output> {
  start(initial: FloatArray, past?: FloatArray): Promise<void>;
  advance(frames: number): Promise<Output>;
  close(): void;
}

/** The values in one piece of output: few enough to stay in a CPU's cache, and enough to make the cost of a call vanish. */
const VALUES_AT_A_TIME = 2 ** 19;

export function rolloutSize(
  system: System,
  cases: number,
  steps: number,
  members = 1,
  values = VALUES_AT_A_TIME,
): RolloutSize {
  const frames = Math.floor(values / (stateSize(system) * cases * members));
  return { cases, frames: Math.max(1, Math.min(steps, frames)) };
}

/** Runs a set of cases, and shows `visit` each piece of output beside its truth. Nothing is kept. */
export async function rollOut<Output>(
  source: { open(size: RolloutSize): Promise<Stream<Output>>; members?: number },
  { system, truth, cases, steps, batch }: CaseSet,
  visit: (output: Output, piece: Piece) => void,
  tick?: Tick,
): Promise<void> {
  const size = rolloutSize(system, Math.min(batch, cases), steps, source.members);
  const stream = await source.open(size);
  try {
    for (let first = 0; first < cases; first += size.cases) {
      const count = Math.min(size.cases, cases - first);
      await stream.start(await truth.initial(first, count), await truth.past?.(first, count));
      for (let done = 0; done < steps; done += size.frames) {
        const frames = Math.min(size.frames, steps - done);
        const length = frames * stateSize(system);
        const output = await stream.advance(frames);
        for (let slot = 0; slot < count; slot++) {
          const of = <T extends FloatArray>(values: T, member = 0) => {
            const start = (member * count + slot) * length;
            return values.subarray(start, start + length) as T;
          };
          const caseIndex = first + slot;
          const firstFrame = done + 1;
          visit(output, {
            caseIndex,
            firstFrame,
            frames,
            of,
            truth: await truth.read(caseIndex, firstFrame, frames),
          });
        }
        tick?.(first * steps + count * (done + frames), cases * steps);
      }
    }
  } finally {
    stream.close();
  }
}

export async function scoreContender(
  contender: Contender,
  caseSet: CaseSet,
  { headlineOnly, recorder, tick }: { headlineOnly?: boolean; recorder?: FrameRecorder; tick?: Tick } = {},
): Promise<Scores> {
  const scorer = new Scorer(caseSet.system, { steps: caseSet.steps, headlineOnly });
  await rollOut(contender, caseSet, (output, piece) => {
    scorer.add(piece.caseIndex, piece.of(output), piece.truth);
    recorder?.add(piece.caseIndex, piece.firstFrame, piece.of(output));
  }, tick);
  return scorer.finish();
}

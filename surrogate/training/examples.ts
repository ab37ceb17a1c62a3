// An example is a window of true states, with the true states that follow it.
import { range } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { type Network, stateSizeOf } from "../networks/network.ts";
import type { TrainingData } from "./training_data.ts";

/**
 * A rollout starts from one state, repeated to fill the window. Long trajectories seldom show that, so this share of
 * the windows forgets a part of its past.
 */
const FORGETFUL_SHARE = 1 / 8;

export interface Batch {
  /** Each `[history, field, (y,) x]`. */
  windows: Float32Array[];
  /** `[slot, step, field, (y,) x]`. The next batch overwrites it. */
  targets: Float32Array;
}

export interface BatchRequest {
  size: number;
  /** How many true states follow each window. */
  steps: number;
  seed: number;
  /** Batches with another label come in another order. */
  label: string;
}

/**
 * Deals out every example once in a random order, and then again in another. The function gives batch number `index`,
 * whichever came before it, so a run can go on from any checkpoint. `random` decides only which windows forget.
 */
export function batchesOf(
  data: TrainingData,
  network: Network,
  { size, steps, seed, label }: BatchRequest,
): (index: number, random: Random) => Batch {
  const { history } = network;
  const stateSize = stateSizeOf(network);
  const inACase = data.record.steps - steps + 1;
  const examples = data.record.cases * inACase;
  const targets = new Float32Array(size * steps * stateSize);
  let dealt: { epoch: number; order: Int32Array } | undefined;

  function exampleAt(place: number): number {
    const epoch = Math.floor(place / examples);
    if (dealt?.epoch !== epoch) {
      dealt = { epoch, order: new Random(seed, "examples", label, epoch).choose(examples, examples) };
    }
    return dealt.order[place % examples];
  }

  /** Fills the window's older places with the oldest state that is known. */
  function padded(known: Float32Array): Float32Array {
    const missing = history - known.length / stateSize;
    if (missing === 0) return known;
    const window = new Float32Array(history * stateSize);
    for (const place of range(missing)) window.set(known.subarray(0, stateSize), place * stateSize);
    window.set(known, missing * stateSize);
    return window;
  }

  const slots = range(size);
  return (index, random) => ({
    targets,
    windows: slots.map((slot) => {
      const example = exampleAt(index * size + slot);
      const caseIndex = Math.floor(example / inACase);
      const newest = example % inACase;
      const forgets = history > 1 && random.uniform() < FORGETFUL_SHARE;
      const known = Math.min(newest + 1, forgets ? 1 + random.below(history - 1) : history);
      const frames = data.read(caseIndex, newest + 1 - known, known + steps);
      targets.set(frames.subarray(known * stateSize), slot * steps * stateSize);
      return padded(frames.subarray(0, known * stateSize));
    }),
  });
}

import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { bytesOf, maxAbs } from "../../runtime/support/arrays.ts";
import { describeSetting } from "../../solvers/solver_setting.ts";
import { testStates } from "../../solvers/truth/test_states.ts";
import { truthContender, truthSetting } from "../../solvers/truth/truth.ts";
import type { RolloutSize } from "../../systems/contender.ts";
import { stateSize, type System } from "../../systems/system.ts";
import { type Cache, readAt } from "../cache.ts";
import { casesKey, codeFingerprint, systemFingerprint } from "../fingerprints.ts";
import type { TruthRecord } from "../results/results.ts";
import { finiteOrNull } from "../statistics.ts";
import { thisHost } from "../study/host.ts";
import type { Tick } from "../study/run_options.ts";
import { type CaseSet, rolloutSize, scoreContender, type Truth } from "./roll_out.ts";

export interface CaseRequest {
  seed: number;
  /** Sets with different names share no case. */
  set: "test" | "selection" | "calibration";
  cases: number;
  steps: number;
  batch: number;
}

/** All that the truth's bits depend on, besides the cases. */
function truthKey(system: System, target: CpuTarget): unknown[] {
  return [codeFingerprint("truth"), systemFingerprint(system), target, thisHost().cpu];
}

/** Solves a set of cases into the cache, one file a batch, or finds them there. Frames are stored as float32. */
export async function groundTruth(
  system: System,
  target: CpuTarget,
  cache: Cache,
  { seed, set, cases, steps, batch }: CaseRequest,
  tick?: Tick,
): Promise<Truth> {
  const key = [...truthKey(system, target), seed, set];
  const values = stateSize(system);
  const stored = await cache.bytes(
    ["states", ...key, cases],
    async () => bytesOf(await testStates(system, target, { seed, set, cases })),
  );
  const states = new Float64Array(stored.buffer);
  const statesOf = (first: number, count: number) =>
    states.subarray(first * values, (first + count) * values);

  const size = rolloutSize(system, Math.min(batch, cases), steps);
  const files: { path: string; count: number }[] = [];
  for (let first = 0; first < cases; first += size.cases) {
    const count = Math.min(size.cases, cases - first);
    const onStep = (done: number) => tick?.(first * steps + count * done, cases * steps);
    const path = await cache.file(
      ["truth", ...key, first, count, steps, size],
      () => solve(system, target, size, statesOf(first, count), steps, onStep),
    );
    files.push({ path, count });
  }

  let buffer = new Float32Array(0);
  return {
    initial: (first, count) => Promise.resolve(statesOf(first, count)),
    read(caseIndex, firstFrame, frames) {
      const { path, count } = files[Math.floor(caseIndex / size.cases)];
      const slot = caseIndex % size.cases;
      if (buffer.length < frames * values) buffer = new Float32Array(frames * values);
      // A file is a run of `[case, frame, …]` blocks, as the solver gave them.
      for (let done = 0; done < frames;) {
        const frame = firstFrame - 1 + done;
        const inBlock = frame % size.frames;
        const block = frame - inBlock;
        const blockFrames = Math.min(size.frames, steps - block);
        const taken = Math.min(frames - done, blockFrames - inBlock);
        if (taken <= 0) throw new RangeError(`Cannot read frame ${frame + 1} of a truth of ${steps} steps`);
        const position = 4 * values * (block * count + slot * blockFrames + inBlock);
        readAt(path, position, bytesOf(buffer.subarray(done * values, (done + taken) * values)));
        done += taken;
      }
      return Promise.resolve(buffer.subarray(0, frames * values));
    },
  };
}

async function* solve(
  system: System,
  target: CpuTarget,
  size: RolloutSize,
  initial: Float64Array,
  steps: number,
  onStep: (done: number) => void,
): AsyncIterable<Uint8Array> {
  const rollout = await truthContender(system, target).open(size);
  try {
    await rollout.start(initial);
    for (let done = 0; done < steps;) {
      const frames = Math.min(size.frames, steps - done);
      yield bytesOf(new Float32Array(await rollout.advance(frames)));
      onStep(done += frames);
    }
  } finally {
    rollout.close();
  }
}

/** Estimates the truth's own error by scoring, against it, a solver that is refined once more. */
export async function describeTruth(
  caseSet: CaseSet,
  target: CpuTarget,
  cache: Cache,
  seed: number,
  tick?: Tick,
): Promise<TruthRecord> {
  const { system, truth, cases, steps, batch } = caseSet;
  const key = [...truthKey(system, target), codeFingerprint("scores"), seed, cases, steps, batch];
  const ownError = await cache.json(["refined", ...key], async () => {
    const { mse, validTime, curves } = await scoreContender(truthContender(system, target, 1), caseSet, {
      tick,
    });
    const worstFrameMse = finiteOrNull(maxAbs(curves!.mse.mean.value.map((value) => value ?? NaN)));
    return { cases, mse: mse.mean, worstFrameMse, validTime: validTime.median };
  });
  const label = describeSetting(truthSetting(system, maxAbs(await truth.initial(0, cases))));
  return { label, casesKey: casesKey(system, seed), ownError };
}

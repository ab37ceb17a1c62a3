// A study's ground truth: converged as `solve`'s is, and kept in the cache as float32, a file for each batch.
import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { bytesOf, range } from "../../runtime/support/arrays.ts";
import { describeSetting, type SolverSetting } from "../../solvers/solver_setting.ts";
import { type ConvergeOptions, convergeTruth, type Solved } from "../../solvers/truth/converge.ts";
import { convergenceWarning } from "../../solvers/truth/convergence.ts";
import { measureRoughness, type Roughness } from "../../solvers/truth/roughness.ts";
import { blockFramesFor, run, type RunPlan } from "../../solvers/truth/runs.ts";
import { testStates } from "../../solvers/truth/test_states.ts";
import { DEFAULT_TOLERANCE, toleranceOf, type TruthJob } from "../../solvers/truth/truth_job.ts";
import { stateSize, type System } from "../../systems/system.ts";
import { type Cache, readAt } from "../cache.ts";
import { casesKey, codeFingerprint, systemFingerprint } from "../fingerprints.ts";
import type { Warning } from "../results/results.ts";
import type { TruthRecord } from "../results/results_truth.ts";
import { thisHost } from "../study/host.ts";
import type { Tick } from "../study/run_options.ts";
import type { Truth } from "./roll_out.ts";

export interface CaseRequest {
  seed: number;
  /** Sets with different names share no case. */
  set: "test" | "selection" | "calibration" | "validation";
  cases: number;
  steps: number;
  batch: number;
  /** How many test cases to check against a finer run, for a system that states its own tolerance. */
  refinedCases?: number;
}

export interface StudyTruth extends Truth {
  record: TruthRecord;
}

/** Of the frames of a set that is not scored, this share is checked if the system states its own tolerance. */
const SHORT_CHECK = 0.1;

/** All that the truth's bits depend on. */
function keyOfSet(system: System, target: CpuTarget, seed: number, set: string): unknown[] {
  return [codeFingerprint("truth"), systemFingerprint(system), target, thisHost().cpu, seed, set];
}

/** The initial states of a set of cases, as `[case, field, (y,) x]`. A spin-up makes them worth caching. */
export async function statesOfSet(
  system: System,
  target: CpuTarget,
  cache: Cache,
  { seed, set, cases }: { seed: number; set: string; cases: number },
): Promise<Float64Array> {
  const stored = await cache.bytes(
    ["states", ...keyOfSet(system, target, seed, set), cases],
    async () => bytesOf(await testStates(system, target, { seed, set, cases })),
  );
  return new Float64Array(stored.buffer);
}

/** Solves a set of cases into the cache, or finds them there. */
export async function groundTruth(
  system: System,
  target: CpuTarget,
  cache: Cache,
  request: CaseRequest,
  tick?: Tick,
): Promise<StudyTruth> {
  const { seed, set, cases, steps, batch } = request;
  const key = keyOfSet(system, target, seed, set);
  const states = await statesOfSet(system, target, cache, { seed, set, cases });
  const size = stateSize(system);
  const statesOf = (first: number, count = 1) => states.subarray(first * size, (first + count) * size);
  const job: TruthJob = {
    system,
    target,
    cases,
    steps,
    initial: statesOf,
    caller: "study",
    drawn: true,
    progress: tick,
  };

  let solved: Required<Solved> | undefined;
  const solveAll = async (setting: SolverSetting): Promise<Solved> => {
    solved = await solveIntoCache(job, setting, Math.min(batch, cases), cache, key);
    // Stored frames are too coarsely rounded to show that a finer tolerance is met.
    return toleranceOf(job) < DEFAULT_TOLERANCE ? { roughness: solved.roughness } : solved;
  };
  const extent = extentOfCheck(system, request);
  const { convergence, ownError } = await cache.json(
    ["convergence", ...key, cases, steps, batch, extent],
    () => convergeTruth(job, { solveAll, ...extent }),
  );
  if (!solved) await solveAll(convergence.setting);
  const { read } = solved!;
  return {
    initial: (first, count) => Promise.resolve(statesOf(first, count)),
    read: (caseIndex, firstFrame, frames) => Promise.resolve(read(caseIndex, firstFrame, frames)),
    record: {
      label: describeSetting(convergence.setting),
      casesKey: casesKey(system, seed),
      ownError,
      convergence,
    },
  };
}

/** A system that states a tolerance has had its first setting fitted to it, so a smaller check will do. */
function extentOfCheck(
  system: System,
  { set, steps, refinedCases }: CaseRequest,
): Pick<ConvergeOptions, "checkedCases" | "checkedSteps"> {
  // The frames of a long stability run are never compared point by point.
  const checkedSteps = steps >= (system.stabilitySteps ?? Infinity)
    ? Math.min(steps, system.testSteps)
    : steps;
  if (system.truth.tolerance === undefined) return { checkedSteps };
  if (set === "test") return { checkedCases: refinedCases, checkedSteps };
  return { checkedCases: 1, checkedSteps: Math.min(steps, Math.ceil(SHORT_CHECK * system.testSteps)) };
}

/** A file holds a batch's `[case, frame, …]` blocks as the solver gave them, and then each case's roughness. */
async function solveIntoCache(
  job: TruthJob,
  setting: SolverSetting,
  batch: number,
  cache: Cache,
  key: unknown[],
): Promise<Required<Solved>> {
  const { system, steps } = job;
  const size = stateSize(system);
  const blockFrames = blockFramesFor(system, setting, batch, steps);
  const files: { path: string; count: number }[] = [];
  const roughness: Roughness[] = [];
  for (let first = 0; first < job.cases; first += batch) {
    const count = Math.min(batch, job.cases - first);
    const plan = { cases: range(count).map((slot) => first + slot), steps, blockFrames, capacity: batch };
    const path = await cache.file(["truth", ...key, setting, plan], () => bytesOfBatch(job, setting, plan));
    const ending = new Float64Array(2 * count);
    readAt(path, 4 * count * steps * size, bytesOf(ending));
    roughness.push(...range(count).map((slot) => ({ jump: ending[2 * slot], size: ending[2 * slot + 1] })));
    files.push({ path, count });
  }

  let buffer = new Float32Array(0);
  return {
    roughness,
    read(caseIndex, firstFrame, frames) {
      const { path, count } = files[Math.floor(caseIndex / batch)];
      const slot = caseIndex % batch;
      if (buffer.length < frames * size) buffer = new Float32Array(frames * size);
      for (let done = 0; done < frames;) {
        const frame = firstFrame - 1 + done;
        const inBlock = frame % blockFrames;
        const blockStart = frame - inBlock;
        const blockLength = Math.min(blockFrames, steps - blockStart);
        const taken = Math.min(frames - done, blockLength - inBlock);
        if (taken <= 0) throw new RangeError(`Cannot read frame ${frame + 1} of a truth of ${steps} steps`);
        const position = 4 * size * (blockStart * count + slot * blockLength + inBlock);
        readAt(path, position, bytesOf(buffer.subarray(done * size, (done + taken) * size)));
        done += taken;
      }
      return buffer.subarray(0, frames * size);
    },
  };
}

async function* bytesOfBatch(
  job: TruthJob,
  setting: SolverSetting,
  plan: RunPlan,
): AsyncIterable<Uint8Array> {
  const { cases, steps } = plan;
  const roughness = cases.map(() => ({ jump: 0, size: 0 }));
  for await (const block of run(job, setting, plan)) {
    measureRoughness(job.system, block, roughness);
    yield bytesOf(new Float32Array(block.values));
    job.progress?.(
      cases[0] * steps + cases.length * (block.firstFrame - 1 + block.frames),
      job.cases * steps,
    );
  }
  yield bytesOf(Float64Array.from(roughness.flatMap(({ jump, size }) => [jump, size])));
}

/** A warning if the truth missed its tolerance. Whether that is too coarse for a verdict is the verdict's to say. */
export function truthWarnings({ convergence }: TruthRecord, system: System): Warning[] {
  const message = convergence && convergenceWarning(convergence, system, "study");
  return message ? [{ kind: "truth-not-converged", message }] : [];
}

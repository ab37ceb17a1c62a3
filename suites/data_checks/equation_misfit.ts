// The measurement behind every test of data against an equation: the solver advances one of the data's own
// states by one frame, and its change is compared with the data's.
import { type CpuTarget, cpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { type FloatArray, maxAbs, range } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { solverContender } from "../../solvers/solver.ts";
import { refined, truthSetting, workOfFrame } from "../../solvers/truth/truth_setting.ts";
import type { Rollout } from "../../systems/contender.ts";
import { resample } from "../../systems/fourier.ts";
import { parametersOf, stateSize, type System } from "../../systems/system.ts";
import { distance, dot, minus, norm, type TrajectoryData } from "./trajectory_data.ts";

/** The step from `frame` to the next, in one case. */
export interface Place {
  caseIndex: number;
  frame: number;
}

export interface Fit extends Place {
  /** The distance between the data's change and the solver's, as a share of the larger. */
  misfit: number;
  /** The cosine of the angle between the two changes. */
  alignment: number;
  /** The size of the data's change over that of the solver's. */
  pace: number;
  /** How much of `misfit` the solver's own error, or detail that the stored grid has lost, could explain. */
  doubt: number;
}

/** Converged data is below 1e-4, and first-order schemes at their usual steps come to a few per cent. */
export const LARGEST_MISFIT = 0.05;
/** Beyond this much work for one frame of one case, a check would hold the command up. */
export const MOST_WORK_AT_A_PLACE = 1e8;
/** A change below this share of the state is mostly the rounding of the stored values. */
const SMALLEST_CHANGE = 1e-4;
/** Up to this much work, WebAssembly has finished before a C compiler would. */
const MOST_WORK_IN_WASM = 1e7;
const BATCH = 16;
/** Early frames are smooth, and later ones show the viscosity best. The first few already span the run. */
const SHARES_OF_THE_RUN = [0.2, 0, 0.5, 0.05, 1, 0.75, 0.35, 0.1];

/** Up to `count` places in each of the cases. */
export function placesIn(cases: number[], steps: number, count: number): Place[] {
  const frames = new Set(SHARES_OF_THE_RUN.map((share) => Math.min(Math.floor(share * steps), steps - 1)));
  const chosen = [...frames].slice(0, count).sort((a, b) => a - b);
  return cases.flatMap((caseIndex) => chosen.map((frame) => ({ caseIndex, frame })));
}

/**
 * Leaves out the places where a value is not finite, or where the solver is too slow or blows up. A `careful`
 * measurement takes about ten times as long, and is the only one that sets `doubt`.
 */
export async function measureFits(
  data: TrajectoryData,
  places: Place[],
  { careful = false, target }: { careful?: boolean; target?: CpuTarget } = {},
): Promise<Fit[]> {
  const fits: Fit[] = [];
  const keyOf = ({ caseIndex }: Place) => JSON.stringify(parametersOf(data.systemOf(caseIndex)));
  for (const alike of Map.groupBy(places, keyOf).values()) {
    const system = data.systemOf(alike[0].caseIndex);
    using usual = new FrameSolver(system, alike.length, 0, target);
    using finer = new FrameSolver(system, alike.length, 1, target);
    for (let first = 0; first < alike.length; first += BATCH) {
      const steps = await readSteps(data, alike.slice(first, first + BATCH));
      const states = steps.map(({ before }) => before);
      const changes = await usual.changesOf(states);
      const finerChanges = careful ? await finer.changesOf(states) : changes;
      const smoothChanges = careful
        ? await usual.changesOf(states.map((state) => withoutShortestWaves(system, state)))
        : changes;
      for (const [i, { place, before, after }] of steps.entries()) {
        const theirs = longWaves(system, minus(after, before));
        const ours = finerChanges[i];
        const size = Math.max(norm(theirs), norm(ours), SMALLEST_CHANGE * norm(longWaves(system, before)));
        if (!Number.isFinite(size)) continue;
        const doubt = distance(changes[i], ours) + distance(changes[i], smoothChanges[i]);
        fits.push({
          ...place,
          misfit: size && distance(theirs, ours) / size,
          alignment: dot(theirs, ours) / (norm(theirs) * norm(ours)) || 0,
          pace: norm(theirs) / norm(ours),
          doubt: size && doubt / size,
        });
      }
    }
  }
  return fits;
}

async function readSteps(
  data: TrajectoryData,
  places: Place[],
): Promise<{ place: Place; before: Float64Array; after: Float64Array }[]> {
  const steps = [];
  for (const place of places) {
    const before = new Float64Array(await data.read(place.caseIndex, place.frame));
    const after = new Float64Array(await data.read(place.caseIndex, place.frame + 1));
    if (Number.isFinite(maxAbs(before) + maxAbs(after))) steps.push({ place, before, after });
  }
  return steps;
}

/** A stored grid may be too coarse for a shock, and that spoils the short waves first. */
function longWaves({ dims, points }: System, values: FloatArray): Float64Array {
  return resample(values, dims, points, Math.ceil(points / 3));
}

/** The shortest waves that a grid holds are about as strong as those that it has lost. */
function withoutShortestWaves({ dims, points }: System, state: FloatArray): Float64Array {
  const fewer = Math.floor(0.8 * points);
  return resample(resample(state, dims, points, fewer), dims, fewer, points);
}

/** Advances states by one frame, a batch at a time, and keeps its compiled solver between batches. */
class FrameSolver implements Disposable {
  #opened?: { key: string; rollout: Rollout };

  constructor(
    private readonly system: System,
    private readonly places: number,
    private readonly refinements: number,
    private readonly target?: CpuTarget,
  ) {}

  /** The long waves of each state's change, or NaN if that cannot be had quickly. */
  async changesOf(states: Float64Array[]): Promise<Float64Array[]> {
    const { system } = this;
    const size = stateSize(system);
    const joined = new Float64Array(states.length * size);
    states.forEach((state, i) => joined.set(state, i * size));
    const rollout = states.length ? await this.#rolloutFor(maxAbs(joined)) : undefined;
    await rollout?.start(joined);
    const solved = await rollout?.advance(1) ?? joined.fill(NaN);
    return range(states.length).map((i) =>
      longWaves(system, minus(solved.subarray(i * size, (i + 1) * size), states[i]))
    );
  }

  async #rolloutFor(amplitude: number): Promise<Rollout | undefined> {
    const { system, places, refinements } = this;
    try {
      const finer = { space: refinements, time: refinements };
      const setting = refined(system, truthSetting(system, amplitude), amplitude, finer);
      const work = workOfFrame(system, setting);
      if (work > MOST_WORK_AT_A_PLACE) return undefined;
      const key = JSON.stringify(setting);
      if (this.#opened?.key === key) return this.#opened.rollout;
      this[Symbol.dispose]();
      const target = this.target ?? (places * work > MOST_WORK_IN_WASM ? cpuTarget() : cpuTarget("wasm", 1));
      const solver = solverContender(system, setting, target, { blowUp: "continue" });
      this.#opened = { key, rollout: await solver.open({ cases: Math.min(places, BATCH), frames: 1 }) };
      return this.#opened.rollout;
    } catch (error) {
      if (error instanceof InputError) return undefined;
      throw error;
    }
  }

  [Symbol.dispose](): void {
    this.#opened?.rollout.close();
    this.#opened = undefined;
  }
}

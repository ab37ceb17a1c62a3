// How large the states are as time goes on, which is what limits a solver's step.
import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { type FloatArray, maxAbs, range } from "../../runtime/support/arrays.ts";
import { suitsStencils } from "../../solvers/finite_difference/stencil_schemes.ts";
import { solverContender } from "../../solvers/solver.ts";
import { stableTimeStep } from "../../solvers/stability.ts";
import { carriersOf } from "../../systems/galilean.ts";
import { stateSize, type System } from "../../systems/system.ts";
import { type CaseSet, rollOut } from "../accuracy/roll_out.ts";
import { spreadFrames } from "../accuracy/spread_frames.ts";

/** The largest |u| in any case from `time` on: at rest, and seen from a frame that moves with the case's mean. */
export interface Peak {
  time: number;
  atRest: number;
  moving: number;
}

export interface Flow {
  /** The frames in a run. */
  frames: number;
  /** What a safe step must allow for: the system's usual amplitude, or these cases' if that is larger. */
  amplitude: number;
  /** In the order of their times, from 0 on. */
  peaks: Peak[];
}

const SAMPLES = 40;
/** Looking between the frames is worth at most this many updates of a value, which take about a second. */
const MOST_WORK = 1e9;

/** A flow that neither decays nor drifts. */
export function steadyFlow(frames: number, amplitude: number): Flow {
  return { frames, amplitude, peaks: [{ time: 0, atRest: amplitude, moving: amplitude }] };
}

/** Reads the flow from the cases' truth. Where the frames are too few to show it, a solver looks between them. */
export async function flowOf(cases: CaseSet, target: CpuTarget): Promise<Flow> {
  const { system, truth, steps } = cases;
  const size = stateSize(system);
  const initial = await truth.initial(0, cases.cases);
  const amplitude = Math.max(system.amplitude, maxAbs(initial));
  const peaks = new Peaks(system);
  for (const i of range(cases.cases)) peaks.add(0, initial.subarray(i * size, (i + 1) * size));

  if (steps >= SAMPLES) {
    for (const i of range(cases.cases)) {
      for (const frame of spreadFrames(steps, SAMPLES)) {
        peaks.add(frame * system.dt, await truth.read(i, frame, 1));
      }
    }
  } else if (!await addSolvedPeaks(peaks, cases, amplitude, target)) return steadyFlow(steps, amplitude);
  return { frames: steps, amplitude, peaks: peaks.fromEachTimeOn() };
}

/** False if finite differences cannot follow these cases at a bearable cost. */
async function addSolvedPeaks(
  peaks: Peaks,
  cases: CaseSet,
  amplitude: number,
  target: CpuTarget,
): Promise<boolean> {
  if (!suitsStencils(cases.system)) return false;
  const system = { ...cases.system, dt: cases.system.dt * cases.steps / SAMPLES };
  const size = stateSize(system);
  const { points, dt } = system;
  const setting = {
    scheme: "rk4",
    discretisation: "central4-skew",
    points,
    dt,
    precision: "float32",
  } as const;
  const substeps = Math.max(4, Math.ceil(dt / stableTimeStep(system, setting, amplitude)));
  if (substeps * SAMPLES * size * cases.cases > MOST_WORK) return false;

  const solver = solverContender(system, { ...setting, dt: dt / substeps }, target, { blowUp: "continue" });
  const truth = {
    initial: cases.truth.initial.bind(cases.truth),
    read: () => Promise.resolve(new Float32Array()),
  };
  await rollOut(solver, { ...cases, system, truth, steps: SAMPLES }, (output, piece) => {
    for (const i of range(piece.frames)) {
      peaks.add((piece.firstFrame + i) * dt, piece.of(output).subarray(i * size, (i + 1) * size));
    }
  });
  return Number.isFinite(peaks.fromEachTimeOn()[0].atRest);
}

class Peaks {
  readonly #fields: number;
  readonly #carriers: Set<number>;
  readonly #byTime = new Map<number, Peak>();

  constructor(system: System) {
    this.#fields = system.fields.length;
    this.#carriers = new Set(carriersOf(system).map(({ field }) => field));
  }

  add(time: number, state: FloatArray): void {
    if (!this.#byTime.has(time)) this.#byTime.set(time, { time, atRest: 0, moving: 0 });
    const peak = this.#byTime.get(time)!;
    const count = state.length / this.#fields;
    for (const field of range(this.#fields)) {
      let least = Infinity;
      let most = -Infinity;
      let total = 0;
      for (let i = field * count; i < (field + 1) * count; i++) {
        if (state[i] < least) least = state[i];
        if (state[i] > most) most = state[i];
        total += state[i];
      }
      const mean = this.#carriers.has(field) ? total / count : 0;
      peak.atRest = Math.max(peak.atRest, most, -least, Number.isNaN(total) ? Infinity : 0);
      peak.moving = Math.max(peak.moving, most - mean, mean - least);
    }
  }

  /** A step never gets shorter again, so it must allow for all that comes later. */
  fromEachTimeOn(): Peak[] {
    const peaks = [...this.#byTime.values()];
    return peaks.map(({ time }, i) => ({
      time,
      atRest: Math.max(...peaks.slice(i).map(({ atRest }) => atRest)),
      moving: Math.max(...peaks.slice(i).map(({ moving }) => moving)),
    }));
  }
}

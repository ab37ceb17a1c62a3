import { type CpuTarget, cpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { maxAbs, range } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { solverContender } from "../../solvers/solver.ts";
import type { SolverSetting } from "../../solvers/solver_setting.ts";
import { designAmplitude, refined, truthSetting, workOfFrame } from "../../solvers/truth/truth_setting.ts";
import type { Rollout } from "../../systems/contender.ts";
import { stateSize, type System } from "../../systems/system.ts";

/** The most states that `advance` takes. */
export const BATCH = 16;
/** Beyond this much work for one frame of one case, a check would hold the command up. */
export const MOST_WORK_OF_A_FRAME = 1e8;
/** A state that blows up is tried again with shorter steps, up to this much work. */
const MOST_WORK_OF_A_RETRY = 3e6;
/** Up to this much work, WebAssembly has finished before a C compiler would. */
const MOST_WORK_IN_WASM = 1e7;
/** A state that grows this many times in one frame has blown up. */
const MOST_GROWTH = 1e6;

/** Advances a file's states by one frame with the truth's first setting, and keeps its compiled solvers. */
export class FrameSolver implements Disposable {
  readonly #settings = new Map<string, SolverSetting | undefined>();
  readonly #rollouts = new Map<SolverSetting, Rollout>();

  /** `states` is how many it will be given in all. */
  constructor(
    private readonly system: System,
    private readonly states: number,
    private readonly refinements: number,
    private readonly target?: CpuTarget,
  ) {}

  /** Each state's next frame, which is NaN if it cannot be had quickly. */
  async advance(states: Float64Array[]): Promise<Float64Array[]> {
    const size = stateSize(this.system);
    const results = states.map(() => new Float64Array(size).fill(NaN));
    let unsolved = range(states.length);
    for (let halvings = 0; unsolved.length; halvings += 2) {
      // One state in other units must not make the others dear.
      const groups = Map.groupBy(unsolved, (i) => this.#settingFor(maxAbs(states[i]), halvings));
      unsolved = [];
      for (const [setting, members] of groups) {
        if (!setting) continue;
        const joined = new Float64Array(members.length * size);
        members.forEach((i, slot) => joined.set(states[i], slot * size));
        const limit = MOST_GROWTH * Math.max(maxAbs(joined), this.system.amplitude);
        const rollout = await this.#rolloutFor(setting);
        await rollout.start(joined);
        const solved = await rollout.advance(1);
        members.forEach((i, slot) => {
          const state = solved.subarray(slot * size, (slot + 1) * size);
          if (maxAbs(state) < limit) results[i].set(state);
          else unsolved.push(i);
        });
      }
    }
    return results;
  }

  /** The same object for states of about one size. Nothing if it would be too slow. */
  #settingFor(largestValue: number, halvings: number): SolverSetting | undefined {
    const { system, refinements } = this;
    const amplitude = designAmplitude(system, largestValue);
    const key = `${amplitude} ${halvings}`;
    if (this.#settings.has(key)) return this.#settings.get(key);
    let setting: SolverSetting | undefined;
    try {
      const finer = { space: refinements, time: refinements + halvings };
      setting = refined(system, truthSetting(system, amplitude), amplitude, finer);
      if (workOfFrame(system, setting) > (halvings ? MOST_WORK_OF_A_RETRY : MOST_WORK_OF_A_FRAME)) {
        setting = undefined;
      }
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
    this.#settings.set(key, setting);
    return setting;
  }

  async #rolloutFor(setting: SolverSetting): Promise<Rollout> {
    const { system, states } = this;
    if (!this.#rollouts.has(setting)) {
      const isLarge = states * workOfFrame(system, setting) > MOST_WORK_IN_WASM;
      const target = this.target ?? (isLarge ? cpuTarget() : cpuTarget("wasm", 1));
      const solver = solverContender(system, setting, target, { blowUp: "continue" });
      this.#rollouts.set(setting, await solver.open({ cases: Math.min(states, BATCH), frames: 1 }));
    }
    return this.#rollouts.get(setting)!;
  }

  [Symbol.dispose](): void {
    for (const rollout of this.#rollouts.values()) rollout.close();
  }
}

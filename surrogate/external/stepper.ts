import type { FloatArray } from "../../runtime/support/arrays.ts";
import type { Contender } from "../../systems/contender.ts";
import { stateSize, type System } from "../../systems/system.ts";

/** A model that maps the last few states to the state one Δt later. */
export interface Stepper {
  /** How many states a window holds. The default is 1. A rollout starts with copies of the initial state. */
  history?: number;
  /** The type of the windows. The default is `float64`. */
  precision?: "float32" | "float64";
  /** From `[case, history, field, (y,) x]`, oldest state first, to `[case, field, (y,) x]`. */
  step(windows: FloatArray, cases: number): ArrayLike<number> | Promise<ArrayLike<number>>;
  /** Called when a rollout is closed. */
  close?(): void;
}

/** Rolls a stepper out by feeding it its own output. `open` is the set-up, and is called for each rollout. */
export function stepperContender(system: System, open: () => Promise<Stepper>): Contender {
  const state = stateSize(system);
  return {
    async open(size) {
      const stepper = await open();
      const history = stepper.history ?? 1;
      const window = history * state;
      const Values = stepper.precision === "float32" ? Float32Array : Float64Array;
      const windows = new Values(size.cases * window);
      const output = new Values(size.cases * size.frames * state);
      // The model gets a copy, so it may work in place.
      const handed = new Values(windows.length);
      const next = new Values(size.cases * state);
      let cases = 0;
      return {
        start(initial) {
          cases = initial.length / state;
          for (let slot = 0; slot < cases * history; slot++) {
            const from = Math.floor(slot / history) * state;
            windows.set(initial.subarray(from, from + state), slot * state);
          }
          return Promise.resolve();
        },
        async advance(frames) {
          for (let frame = 0; frame < frames; frame++) {
            handed.set(windows.subarray(0, cases * window));
            next.set(await stepper.step(handed.subarray(0, cases * window), cases));
            windows.copyWithin(0, state, cases * window);
            for (let c = 0; c < cases; c++) {
              const newest = next.subarray(c * state, (c + 1) * state);
              windows.set(newest, (c + 1) * window - state);
              output.set(newest, (c * frames + frame) * state);
            }
          }
          return output.subarray(0, cases * frames * state);
        },
        close: () => stepper.close?.(),
      };
    },
  };
}

// A model in a child process, as a contender.
import type { FloatArray } from "../../runtime/support/arrays.ts";
import type { Contender, Rollout, RolloutSize } from "../../systems/contender.ts";
import { stateSize, type System } from "../../systems/system.ts";
import type { InputReading } from "./model_input.ts";
import type { Reading } from "./model_output.ts";
import type { ModelProcess } from "./model_process.ts";
import { carrierOf } from "./protocol.ts";
import { stateConverter, stepPlanOf } from "./step_plan.ts";

/** Gives the process with the model loaded. After a hang or a death, that is a new one. */
export type RunningModel = () => Promise<ModelProcess>;

let rolloutsOpened = 0;

/** Builds first windows, as `[history, case, …]`. The oldest frame that is given also fills the slots before it. */
export function windowMaker(
  reading: InputReading,
  system: System,
): (initial: FloatArray, past?: FloatArray) => FloatArray {
  const { history, inputFrames } = reading;
  const state = stateSize(system);
  const { toModel } = stateConverter(reading, system);
  const stateAt = (values: FloatArray, index: number) => values.subarray(index * state, (index + 1) * state);
  return (initial, past) => {
    const cases = initial.length / state;
    const given = (past?.length ?? 0) / initial.length;
    const window = new (carrierOf(reading.precision))(history * initial.length);
    for (let slot = 0; slot < history; slot++) {
      const age = Math.min(history - 1 - slot, inputFrames - 1, given);
      for (let c = 0; c < cases; c++) {
        const source = age ? stateAt(past!, (c + 1) * given - age) : stateAt(initial, c);
        toModel(source, stateAt(window, slot * cases + c));
      }
    }
    return window;
  };
}

export function processContender(running: RunningModel, reading: Reading, system: System): Contender {
  const plan = stepPlanOf(reading, system);
  const state = stateSize(system);
  const pastFrames = reading.inputFrames - 1;
  const windowOf = windowMaker(reading, system);
  const { fromModel, isCopy } = stateConverter(reading, system);
  const Values = carrierOf(reading.precision);

  async function open(size: RolloutSize): Promise<Rollout> {
    const id = ++rolloutsOpened;
    const received = new Values(size.cases * size.frames * state);
    const output = new Values(received.length);
    let process: ModelProcess | undefined;
    let cases = 0;
    // A rollout that another one's failure has left without a process can still be started again.
    const opened = async (): Promise<ModelProcess> => {
      const current = await running();
      if (current !== process) {
        await current.ask("open", { id, plan, cases: size.cases, frames: size.frames });
      }
      return process = current;
    };
    await opened();
    return {
      async start(initial, past) {
        if ((past?.length ?? 0) < pastFrames * initial.length) {
          throw new Error(`This model must be started with ${pastFrames} true past frames`);
        }
        cases = initial.length / state;
        const window = windowOf(initial, past);
        await (await opened()).ask("start", { id, cases }, { window });
      },
      async advance(frames) {
        const into = received.subarray(0, frames * cases * state);
        await process!.ask("advance", { id, frames }, { into });
        if (isCopy && (cases === 1 || frames === 1)) return into;
        for (let frame = 0; frame < frames; frame++) {
          for (let c = 0; c < cases; c++) {
            const from = (frame * cases + c) * state;
            const to = (c * frames + frame) * state;
            fromModel(received.subarray(from, from + state), output.subarray(to, to + state));
          }
        }
        return output.subarray(0, cases * frames * state);
      },
      async timeItself(initial, steps, repeats) {
        const window = windowOf(initial);
        return await (await opened()).ask("time", { id, cases: initial.length / state, steps, repeats }, {
          window,
        });
      },
      // The frames are already in hand, so a failure to clean up harms nothing.
      close: () => void process!.ask("close", { id }).catch(() => {}),
    };
  }
  return { open, pastFrames, framesACall: reading.outputFrames };
}

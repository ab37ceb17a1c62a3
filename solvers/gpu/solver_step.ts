import * as tf from "@tensorflow/tfjs";
import { iterate } from "../../runtime/devices/tfjs/iterate.ts";
import type { Field } from "../../runtime/devices/tfjs/layout.ts";
import type { Resident } from "../../runtime/devices/tfjs/resident.ts";
import type { DeviceStep } from "../../systems/device_rollout.ts";
import { gridSize } from "../../systems/grid.ts";
import type { System } from "../../systems/system.ts";
import { isSpectral, type SolverSetting } from "../solver_setting.ts";
import { type Cycle, cycleAfter } from "../stepping.ts";
import type { Scheme } from "./scheme.ts";
import { spectralScheme } from "./spectral_scheme.ts";
import { stencilScheme } from "./stencil_scheme.ts";

/** Lines a scheme's steps up with the frames. */
export function solverStep(
  constants: Resident,
  system: System,
  setting: SolverSetting,
  cycles: Cycle[],
): DeviceStep {
  const dt = cycles[0].steps[0].length;
  const { load, step, stepOf, emit, values }: Scheme = isSpectral(setting)
    ? spectralScheme(constants, system, setting, dt)
    : stencilScheme(constants, system, setting, dt);
  const cycleSteps = cycles.map(({ steps }) =>
    steps.map(({ length, count }) => ({ step: stepOf?.(length) ?? step, count }))
  );
  const runCycle = (index: number, before: tf.Tensor[]) =>
    cycleSteps[index].reduce((state, { step, count }) => iterate(state, count, step), before);
  const size = { points: gridSize(system, Math.max(setting.points, system.points)), values, members: 1 };
  if (cycles.every(({ frames }) => frames === 1)) {
    return {
      ...size,
      begin: load,
      next(before, _member, frame) {
        const state = runCycle(cycleAfter(cycles, frame - 1).index, before);
        return { state, frame: emit(state) };
      },
    };
  }

  // The state is the frame at the end of the cycle, its change over the cycle, and then the scheme's own tensors.
  return {
    ...size,
    begin(initial) {
      const own = load(initial);
      const frame = emit(own);
      return [frame, tf.zerosLike(frame), ...own];
    },
    next([end, change, ...own], _member, frame) {
      const { index, phase } = cycleAfter(cycles, frame - 1);
      if (phase === 0) {
        const before = end;
        own = runCycle(index, own);
        end = emit(own);
        change = tf.sub(end, before);
      }
      return {
        state: [end, change, ...own],
        frame: tf.add<Field>(end, tf.mul(change, (phase + 1) / cycles[index].frames - 1)),
      };
    },
  };
}

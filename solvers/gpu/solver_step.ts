import * as tf from "@tensorflow/tfjs";
import { iterate } from "../../runtime/devices/tfjs/iterate.ts";
import type { Field } from "../../runtime/devices/tfjs/layout.ts";
import type { Resident } from "../../runtime/devices/tfjs/resident.ts";
import type { DeviceStep } from "../../systems/device_rollout.ts";
import type { System } from "../../systems/system.ts";
import { isSpectral, type SolverSetting } from "../solver_setting.ts";
import { stepLength, type Stepping } from "../stepping.ts";
import { spectralScheme } from "./spectral_scheme.ts";
import { stencilScheme } from "./stencil_scheme.ts";

/** Lines a scheme's steps up with the frames. */
export function solverStep(
  constants: Resident,
  system: System,
  setting: SolverSetting,
  stepping: Stepping,
): DeviceStep {
  const { stepsPerFrame, framesPerStep } = stepping;
  const dt = stepLength(system, stepping);
  const { load, step, emit, values } = isSpectral(setting)
    ? spectralScheme(constants, system, setting.points, dt)
    : stencilScheme(constants, system, setting, dt);
  const size = { points: Math.max(setting.points, system.points) ** system.dims, values, members: 1 };
  if (framesPerStep === 1) {
    return {
      ...size,
      begin: load,
      next(before) {
        const state = iterate(before, stepsPerFrame, step);
        return { state, frame: emit(state) };
      },
    };
  }

  // The state is the frame at the end of the step, its change over the step, and then the scheme's own tensors.
  return {
    ...size,
    begin(initial) {
      const own = load(initial);
      const frame = emit(own);
      return [frame, tf.zerosLike(frame), ...own];
    },
    next([end, change, ...own], _member, frame) {
      const phase = (frame - 1) % framesPerStep;
      if (phase === 0) {
        const before = end;
        own = step(own);
        end = emit(own);
        change = tf.sub(end, before);
      }
      return {
        state: [end, change, ...own],
        frame: tf.add<Field>(end, tf.mul(change, (phase + 1) / framesPerStep - 1)),
      };
    },
  };
}

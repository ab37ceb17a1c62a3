import type { CpuTarget } from "../runtime/kernels/cpu_target.ts";
import { maxAbs } from "../runtime/support/arrays.ts";
import type { Contender, Rollout } from "../systems/contender.ts";
import { stateSize, type System } from "../systems/system.ts";
import { openCpuRollout } from "./cpu_rollout.ts";
import { finiteDifferenceKernels } from "./finite_difference/finite_differences.ts";
import { isSpectral, type SolverSetting } from "./solver_setting.ts";
import { spectralKernels } from "./spectral/spectral_kernels.ts";
import { blowUpError } from "./stability.ts";
import { cyclesOf } from "./stepping.ts";

export interface SolverOptions {
  /** `stop` throws an error that names a stable step. `continue` hands over the frames, finite or not. */
  blowUp?: "stop" | "continue";
}

export function solverContender(
  system: System,
  setting: SolverSetting,
  target: CpuTarget,
  options: SolverOptions = {},
): Contender {
  const cycles = cyclesOf(system, setting);
  const dt = cycles[0].steps[0].length;
  return {
    async open(size) {
      const kernels = isSpectral(setting)
        ? spectralKernels(system, setting, dt, target, size.cases)
        : finiteDifferenceKernels(system, setting, dt, target, size.cases);
      const rollout = await openCpuRollout(
        system,
        kernels,
        { cycles, movesWithMean: !!setting.movingFrame },
        size,
      );
      return options.blowUp === "continue" ? rollout : stoppingAtBlowUp(rollout, system, setting);
    },
  };
}

export function stoppingAtBlowUp(rollout: Rollout, system: System, setting: SolverSetting): Rollout {
  const size = stateSize(system);
  let amplitude = 0;
  return {
    start(initial) {
      amplitude = maxAbs(initial);
      return rollout.start(initial);
    },
    async advance(frames) {
      const output = await rollout.advance(frames);
      for (let end = frames * size; end <= output.length; end += frames * size) {
        const largest = maxAbs(output.subarray(end - size, end));
        if (!(largest < 1e6 * Math.max(amplitude, system.amplitude))) {
          throw blowUpError(system, setting, amplitude);
        }
      }
      return output;
    },
    close: () => rollout.close(),
  };
}

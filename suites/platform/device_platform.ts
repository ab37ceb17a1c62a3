import type { Backend } from "../../runtime/devices/tfjs/backend.ts";
import type { Resident } from "../../runtime/devices/tfjs/resident.ts";
import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { solverStep } from "../../solvers/gpu/solver_step.ts";
import { stoppingAtBlowUp } from "../../solvers/solver.ts";
import { describeSetting, type SolverSetting } from "../../solvers/solver_setting.ts";
import { cyclesOf } from "../../solvers/stepping.ts";
import { DeviceTrainer } from "../../surrogate/engines/tensorflow/device_trainer.ts";
import { networkStep } from "../../surrogate/engines/tensorflow/network_step.ts";
import type { RolloutSize } from "../../systems/contender.ts";
import { type DeviceGrid, DeviceRollout, type DeviceStep } from "../../systems/device_rollout.ts";
import { capacityOf } from "../timing/capacity.ts";
import type { Platform } from "./platform.ts";

/** Why TensorFlow cannot run a setting, with the remedy. */
function obstacleTo(setting: SolverSetting): string | undefined {
  if (setting.precision !== "float32") return "TensorFlow.js has no float64. Use float32, or a CPU engine";
  if (setting.movingFrame) return "TensorFlow.js has no moving frame. Use webgpu or a CPU engine";
}

/** The networks and the solvers on TensorFlow. */
export function devicePlatform(backend: Backend, cpu: CpuTarget): Platform {
  const { name, device } = backend.driver;
  const roll = (...given: [DeviceGrid, RolloutSize, (constants: Resident) => DeviceStep]) =>
    Promise.try(() => new DeviceRollout(backend, ...given));
  return {
    name,
    device,
    cpu,
    capacity: capacityOf(device),
    engine: {
      name,
      openRollout: (network, members, size) =>
        roll(network, size, (constants) => networkStep(constants, network, members)),
      openTrainer: (spec) => Promise.try(() => new DeviceTrainer(backend, spec)),
    },
    supports: (setting) => !obstacleTo(setting),
    solver(system, setting, { blowUp } = {}) {
      const obstacle = obstacleTo(setting);
      if (obstacle) {
        throw new InputError(`Cannot run ${describeSetting(setting)} on the ${name} engine: ${obstacle}`);
      }
      const cycles = cyclesOf(system, setting);
      return {
        async open(size) {
          const rollout = await roll(
            { ...system, fields: system.fields.length },
            size,
            (constants) => solverStep(constants, system, setting, cycles),
          );
          return blowUp === "continue" ? rollout : stoppingAtBlowUp(rollout, system, setting);
        },
      };
    },
  };
}

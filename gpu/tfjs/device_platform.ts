import type { CpuTarget } from "../../kernels/cpu_target.ts";
import { stoppingAtBlowUp } from "../../solvers/solver.ts";
import { describeSetting, type SolverSetting } from "../../solvers/solver_setting.ts";
import { steppingOf } from "../../solvers/stepping.ts";
import { InputError } from "../../support/errors.ts";
import type { RolloutSize } from "../../systems/contender.ts";
import type { System } from "../../systems/system.ts";
import type { Platform } from "../platform.ts";
import type { Backend } from "./backend.ts";
import { DeviceRollout, type Stepper } from "./device_rollout.ts";
import { DeviceTrainer } from "./device_trainer.ts";
import { networkStepper } from "./network_stepper.ts";
import type { Resident } from "./resident.ts";
import { solverStepper } from "./solver_stepper.ts";

const supports = (setting: SolverSetting): boolean => setting.precision === "float32";

/** The networks and the solvers on either back end. */
export function devicePlatform(backend: Backend, cpu: CpuTarget): Platform {
  const { name, device } = backend.driver;
  const roll = (...given: [System, RolloutSize, (constants: Resident) => Stepper]) =>
    Promise.try(() => new DeviceRollout(backend, ...given));
  return {
    name,
    device,
    cpu,
    engine: {
      name,
      openRollout: (system, head, members, size) =>
        roll(system, size, (constants) => networkStepper(constants, system, head, members)),
      openTrainer: (spec) => Promise.try(() => new DeviceTrainer(backend, spec)),
    },
    supports,
    solver(system, setting, { blowUp } = {}) {
      if (!supports(setting)) {
        throw new InputError(
          `Cannot run ${describeSetting(setting)} on the ${name} engine: ` +
            "TensorFlow.js has no float64. Use float32, or a CPU engine",
        );
      }
      const stepping = steppingOf(system, setting);
      return {
        async open(size) {
          const rollout = await roll(
            system,
            size,
            (constants) => solverStepper(constants, system, setting, stepping),
          );
          return blowUp === "continue" ? rollout : stoppingAtBlowUp(rollout, system, setting);
        },
      };
    },
  };
}

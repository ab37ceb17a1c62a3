import type { Gpu } from "../../runtime/devices/webgpu/gpu.ts";
import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { stoppingAtBlowUp } from "../../solvers/solver.ts";
import { describeSetting, type SolverSetting } from "../../solvers/solver_setting.ts";
import { cyclesOf } from "../../solvers/stepping.ts";
import { openWebgpuRollout } from "../../solvers/webgpu/webgpu_rollout.ts";
import type { Engine } from "../../surrogate/engines/engine.ts";
import { webgpuPricings } from "../cost/webgpu_pricing.ts";
import { capacityOf } from "../timing/capacity.ts";
import type { Platform } from "./platform.ts";

const supports = ({ precision }: SolverSetting): boolean => precision === "float32";

export function webgpuPlatform(gpu: Gpu, cpu: CpuTarget, engine: Engine): Platform {
  return {
    name: "webgpu",
    device: gpu.device,
    cpu,
    engine,
    capacity: capacityOf(gpu.device),
    pricings: webgpuPricings(gpu.limits),
    supports,
    solver(system, setting, { blowUp } = {}) {
      if (!supports(setting)) {
        throw new InputError(
          `Cannot run ${describeSetting(setting)} on the webgpu engine: WebGPU has no float64. ` +
            "Use float32, or a CPU engine",
        );
      }
      const cycles = cyclesOf(system, setting);
      return {
        async open(size) {
          const rollout = await openWebgpuRollout(gpu, system, setting, cycles, size);
          return blowUp === "continue" ? rollout : stoppingAtBlowUp(rollout, system, setting);
        },
      };
    },
  };
}

import { cpuDevice } from "../../runtime/devices/device.ts";
import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { solverContender } from "../../solvers/solver.ts";
import { cpuEngine } from "../../surrogate/engines/cpu/cpu_engine.ts";
import type { Platform } from "./platform.ts";

export function cpuPlatform(cpu: CpuTarget): Platform {
  return {
    name: cpu.engine,
    device: cpuDevice(),
    engine: cpuEngine(cpu),
    supports: () => true,
    solver: (system, setting, options) => solverContender(system, setting, cpu, options),
    cpu,
  };
}

import type { CpuTarget } from "../../../runtime/kernels/cpu_target.ts";
import { addressableBytes } from "../../../runtime/kernels/link.ts";
import type { Engine } from "../engine.ts";
import { openCpuRollout } from "./cpu_rollout.ts";
import { openCpuTrainer } from "./cpu_trainer.ts";

/** The `native` or the `wasm` engine: the same kernels, printed for either target. */
export function cpuEngine(target: CpuTarget): Engine {
  return {
    name: target.engine,
    threads: target.threads,
    addressableBytes: addressableBytes(target.engine, 4),
    openRollout: (network, members, size) => openCpuRollout(target, network, members, size),
    openTrainer: (spec) => openCpuTrainer(target, spec),
  };
}

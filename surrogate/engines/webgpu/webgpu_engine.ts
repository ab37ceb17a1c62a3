// Runs networks as WGSL that is generated from their graphs. Each operation writes its own (webgpu_interface.ts).
import type { Gpu } from "../../../runtime/devices/webgpu/gpu.ts";
import { setUpOn } from "../../../runtime/devices/webgpu/set_up_on.ts";
import { costsOf, type DeviceCosts } from "../../../runtime/devices/webgpu/tasks/tile_cost.ts";
import type { Engine } from "../engine.ts";
import { WebgpuRollout } from "./webgpu_rollout.ts";
import { WebgpuTrainer } from "./webgpu_trainer.ts";

/** With other `costs`, a device runs the tiles that another kind of device would. */
export function webgpuEngine(gpu: Gpu, costs: DeviceCosts = costsOf(gpu.device)): Engine {
  return {
    name: "webgpu",
    openRollout: (network, members, size) =>
      setUpOn(gpu, (memory) => new WebgpuRollout(gpu, memory, costs, network, members, size)),
    openTrainer: (spec) => setUpOn(gpu, (memory) => new WebgpuTrainer(gpu, memory, costs, spec)),
  };
}

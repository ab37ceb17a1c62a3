import type { GpuEngineName } from "../../runtime/devices/device.ts";
import { importOnDemand } from "../../runtime/devices/import_on_demand.ts";
import { installedBuild } from "../../runtime/devices/tensorflow_binding.ts";
import type { Backend } from "../../runtime/devices/tfjs/backend.ts";
import { sharedGpu } from "../../runtime/devices/webgpu/open_gpu.ts";
import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { webgpuEngine } from "../../surrogate/engines/webgpu/webgpu_engine.ts";
import type { Platform } from "./platform.ts";
import { webgpuPlatform } from "./webgpu_platform.ts";

export async function gpuPlatform(name: GpuEngineName, cpu: CpuTarget): Promise<Platform> {
  if (name === "webgpu") {
    const gpu = await sharedGpu();
    return webgpuPlatform(gpu, cpu, webgpuEngine(gpu));
  }
  const backend = await tensorflowBackend(cpu.threads);
  const module = await importOnDemand<typeof import("./device_platform.ts")>(
    "suites/platform/device_platform.ts",
  );
  return module.devicePlatform(backend, cpu);
}

let opened: Promise<Backend> | undefined;

/** A process opens it once. */
export function tensorflowBackend(threads: number): Promise<Backend> {
  return opened ??= openTensorflow(threads);
}

async function openTensorflow(threads: number): Promise<Backend> {
  if (!installedBuild()) {
    throw new InputError(
      "Cannot use the tensorflow engine: it has not been set up. " +
        'Run "fairstep setup-tensorflow --cuda", or in a checkout "deno task setup-tensorflow --cuda"',
    );
  }
  const module = await importOnDemand<typeof import("../../runtime/devices/tfjs/open_tensorflow.ts")>(
    "runtime/devices/tfjs/open_tensorflow.ts",
  );
  return module.openTensorflow(threads);
}

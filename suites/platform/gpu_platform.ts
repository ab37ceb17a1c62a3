import type { GpuEngineName } from "../../runtime/devices/device.ts";
import { importOnDemand } from "../../runtime/devices/import_on_demand.ts";
import { installedBuild } from "../../runtime/devices/tensorflow_binding.ts";
import type { Backend } from "../../runtime/devices/tfjs/backend.ts";
import { findAdapter } from "../../runtime/devices/webgpu_adapter.ts";
import { sharedGpu } from "../../runtime/devices/webgpu/open_gpu.ts";
import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { InputError } from "../../runtime/support/errors.ts";
import type { Platform } from "./platform.ts";
import { webgpuPlatform } from "./webgpu_platform.ts";

/** A process opens each device once. */
const backends = new Map<GpuEngineName, Promise<Backend>>();

export function gpuBackend(name: GpuEngineName, threads: number): Promise<Backend> {
  if (!backends.has(name)) backends.set(name, name === "webgpu" ? webgpu() : tensorflow(threads));
  return backends.get(name)!;
}

export async function gpuPlatform(name: GpuEngineName, cpu: CpuTarget): Promise<Platform> {
  const backend = await gpuBackend(name, cpu.threads);
  const module = await importOnDemand<typeof import("./device_platform.ts")>(
    "suites/platform/device_platform.ts",
  );
  const platform = module.devicePlatform(backend, cpu);
  return name === "webgpu" ? webgpuPlatform(await sharedGpu(), cpu, platform.engine) : platform;
}

async function webgpu(): Promise<Backend> {
  const adapter = await findAdapter();
  if (!adapter) {
    throw new InputError(
      "Cannot use the webgpu engine: no GPU adapter was found. Install the graphics driver, " +
        "and on Linux its Vulkan part (Debian: mesa-vulkan-drivers or nvidia-vulkan-icd)",
    );
  }
  return (await importOnDemand<typeof import("../../runtime/devices/tfjs/open_webgpu.ts")>(
    "runtime/devices/tfjs/open_webgpu.ts",
  )).openWebgpu(
    adapter,
  );
}

async function tensorflow(threads: number): Promise<Backend> {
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

import { InputError } from "../../support/errors.ts";
import { describeAdapter, findAdapter } from "../webgpu_adapter.ts";
import { Gpu, type GpuLimits, NUMBER_BYTES } from "./gpu.ts";

const RAISED_LIMITS = [
  "maxBufferSize",
  "maxStorageBufferBindingSize",
  "maxStorageBuffersPerShaderStage",
  "maxComputeWorkgroupStorageSize",
  "maxComputeWorkgroupSizeX",
  "maxComputeInvocationsPerWorkgroup",
] as const;

/** Keeps every index well inside a 32-bit integer. */
const MOST_BUFFER_BYTES = 2 ** 30;
/** Mesa's software driver counts the turns of all of an invocation's loops, and ends them here. */
const SOFTWARE_LOOP_TURNS = 65535;

/** A new device on the best adapter. Under `lowered` limits, small work takes the paths of large work. */
export async function openGpu(lowered: Partial<GpuLimits> = {}): Promise<Gpu> {
  const adapter = await findAdapter();
  if (!adapter) {
    throw new InputError(
      "Cannot use the webgpu engine: no GPU adapter was found. Install the graphics driver, " +
        "and on Linux its Vulkan part (Debian: mesa-vulkan-drivers or nvidia-vulkan-icd)",
    );
  }
  const device = describeAdapter(adapter.info);
  const requiredLimits = Object.fromEntries(RAISED_LIMITS.map((name) => [name, adapter.limits[name]]));
  const handle = await adapter.requestDevice({ requiredLimits });
  const given = handle.limits as Required<GPUSupportedLimits>;
  return new Gpu(handle, device, {
    bufferNumbers: Math.floor(
      Math.min(given.maxStorageBufferBindingSize, given.maxBufferSize, MOST_BUFFER_BYTES) / NUMBER_BYTES,
    ),
    sharedNumbers: given.maxComputeWorkgroupStorageSize / NUMBER_BYTES,
    invocations: Math.min(given.maxComputeInvocationsPerWorkgroup, given.maxComputeWorkgroupSizeX),
    workgroups: given.maxComputeWorkgroupsPerDimension,
    storageBuffers: given.maxStorageBuffersPerShaderStage,
    loopTurns: device.software ? SOFTWARE_LOOP_TURNS : Infinity,
    ...lowered,
  });
}

let shared: Promise<Gpu> | undefined;

/** The device that the engine uses. A process opens it once. */
export function sharedGpu(): Promise<Gpu> {
  return shared ??= openGpu();
}

import * as tf from "@tensorflow/tfjs";
import { WebGPUBackend } from "@tensorflow/tfjs-backend-webgpu";
import { describeAdapter } from "../webgpu_adapter.ts";
import { Backend } from "./backend.ts";

const FLAGS = {
  // Small tensors would otherwise be worked on by the CPU or the GPU according to their past, with different bits.
  WEBGPU_CPU_FORWARD: false,
  // Always use the tiled matrix product. Another of the library's adds atomically, so its last bits vary.
  WEBGPU_MATMUL_PROGRAM_TYPE: 3,
  WEBGPU_DEFERRED_SUBMIT_BATCH_SIZE: 64,
};
const RAISED_LIMITS = [
  "maxBufferSize",
  "maxStorageBufferBindingSize",
  "maxComputeWorkgroupStorageSize",
  "maxComputeWorkgroupSizeX",
  "maxComputeInvocationsPerWorkgroup",
] as const;
const ERROR_SCOPES = ["validation", "internal", "out-of-memory"] as const;

/** A matrix product gives each workgroup 32 rows, and may have 65,535 workgroups. */
const MOST_POINTS = 2 ** 20;
/** Mesa's software driver silently ends a shader's loops after 65,535 turns, and a kernel's gradient is one loop. */
const MOST_SOFTWARE_POINTS = 2 ** 15;

export async function openWebgpu(adapter: GPUAdapter): Promise<Backend> {
  const requiredLimits = Object.fromEntries(RAISED_LIMITS.map((name) => [name, adapter.limits[name]]));
  const gpu = await adapter.requestDevice({ requiredLimits });
  tf.env().setFlags({ ...tf.env().getFlags(), ...FLAGS });
  // The package's own factory asks for a device in a way that Deno refuses, and would not let us watch it.
  tf.removeBackend("webgpu");
  tf.registerBackend("webgpu", () => new WebGPUBackend(gpu, adapter.info));
  await tf.setBackend("webgpu");

  const device = describeAdapter(adapter.info);
  const bytes = Math.min(gpu.limits.maxStorageBufferBindingSize!, gpu.limits.maxBufferSize!, 2 ** 30);
  const trainingPoints = device.software ? MOST_SOFTWARE_POINTS : MOST_POINTS;
  const limits = { values: bytes / 4, points: MOST_POINTS, trainingPoints };
  return new Backend({ name: "webgpu", device, limits, failure: watch(gpu) });
}

/** After an error WebGPU drops the work and goes on, so every later result is wrong. The first error stays. */
function watch(gpu: GPUDevice): () => Promise<string | undefined> {
  let failure: string | undefined;
  gpu.lost.then(({ message }) => failure ??= message);
  const listen = () => ERROR_SCOPES.forEach((scope) => gpu.pushErrorScope(scope));
  listen();
  return async () => {
    const errors = ERROR_SCOPES.map(() => gpu.popErrorScope());
    listen();
    const error = (await Promise.all(errors)).find(Boolean);
    return failure ??= error instanceof GPUOutOfMemoryError ? "out of memory" : error?.message;
  };
}

// Asks an engine for more memory than the process may have, without touching it, and prints the error.
import * as tf from "@tensorflow/tfjs";
import { GpuMemory } from "../../runtime/devices/webgpu/memory.ts";
import { openGpu } from "../../runtime/devices/webgpu/open_gpu.ts";
import { range } from "../../runtime/support/arrays.ts";
import { tensorflowBackend } from "../../suites/platform/gpu_platform.ts";

async function fillWebgpu() {
  const gpu = await openGpu(), memory = new GpuMemory(gpu);
  for (const _ of range(4)) memory.zeros(2 ** 28);
  await gpu.read(memory.zeros(2));
}

async function fillTensorflow() {
  await (await tensorflowBackend(1)).read(() => tf.fill([2 ** 16, 2 ** 16], 1));
}

await (Deno.args[0] === "webgpu" ? fillWebgpu() : fillTensorflow()).catch((error) =>
  console.log(String(error))
);

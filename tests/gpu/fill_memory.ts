// Asks an engine for more memory than the process may have, without touching it, and prints the error.
import * as tf from "@tensorflow/tfjs";
import { gpuBackend } from "../../suites/platform/gpu_platform.ts";

const name = Deno.args[0] as "webgpu" | "tensorflow", backend = await gpuBackend(name, 1);
const hoard: GPUBuffer[] = [];
await backend.read(() => {
  if (name === "tensorflow") return tf.fill([2 ** 16, 2 ** 16], 1);
  const device: GPUDevice = Reflect.get(tf.backend(), "device");
  while (hoard.length < 4) hoard.push(device.createBuffer({ size: 2 ** 30, usage: GPUBufferUsage.STORAGE }));
  return tf.fill([2], 1);
}).catch((error) => console.log(String(error)));

import * as tf from "@tensorflow/tfjs";
// The package's entry point looks for the binding only in its own folder, so its parts are imported instead.
import { NodeJSKernelBackend } from "@tensorflow/tfjs-node-gpu/dist/nodejs_kernel_backend.js";
import "@tensorflow/tfjs-node-gpu/dist/register_all_kernels.js";
import { spawnSync } from "node:child_process";
import { createRequire } from "node:module";
import { join } from "node:path";
import util from "node:util";
import { messageOf, RunError } from "../../support/errors.ts";
import { cpuDevice } from "../device.ts";
import type { Device } from "../device.ts";
import { setDefaults } from "../set_defaults.ts";
import { BINDING_FILE, bindingFolder } from "../tensorflow_binding.ts";
import { Backend } from "./backend.ts";
import { type Binding, keepingScalars } from "./kept_scalars.ts";

const DEFAULTS = {
  TF_CPP_MIN_LOG_LEVEL: "3",
  TF_DETERMINISTIC_OPS: "1",
  TF_FORCE_GPU_ALLOW_GROWTH: "true",
  TF_NUM_INTEROP_THREADS: "1",
  // Recent cards would round the inputs of every product to 10 bits, which is coarser than the residual.
  NVIDIA_TF32_OVERRIDE: "0",
  // So that CUDA numbers the cards as nvidia-smi does.
  CUDA_DEVICE_ORDER: "PCI_BUS_ID",
};

export async function openTensorflow(threads: number): Promise<Backend> {
  setDefaults({ ...DEFAULTS, TF_NUM_INTRAOP_THREADS: String(threads) });
  // With several cards in sight, the binding would store tensors on the last and compute on the first.
  const [card] = (Deno.env.get("CUDA_VISIBLE_DEVICES") ?? "0").split(",");
  Deno.env.set("CUDA_VISIBLE_DEVICES", card);
  // The package still calls these two, which Deno and Node have dropped.
  Object.assign(util, { isArray: Array.isArray, isNullOrUndefined: (value: unknown) => value == null });

  const binding = keepingScalars(loadBinding());
  tf.registerBackend("tensorflow", () => new NodeJSKernelBackend(binding, "@tensorflow/tfjs-node-gpu"));
  await tf.setBackend("tensorflow");
  const device = binding.isUsingGpuDevice() ? cudaDevice(card) : cpuDevice();
  return new Backend({
    name: "tensorflow",
    device,
    limits: { values: 2 ** 28, points: 2 ** 22 },
  });
}

function loadBinding(): Binding {
  try {
    return createRequire(import.meta.url)(join(bindingFolder(), BINDING_FILE));
  } catch (error) {
    throw new RunError(
      `Cannot load TensorFlow from "${bindingFolder()}": ${messageOf(error).trim()}. ` +
        'Run "fairstep setup-tensorflow" again',
    );
  }
}

function cudaDevice(card: string): Device {
  const query = ["--query-gpu=name", "--format=csv,noheader", `--id=${card}`];
  const { status, stdout } = spawnSync("nvidia-smi", query, { encoding: "utf8" });
  return { kind: "GPU", description: status === 0 ? stdout.trim() : "CUDA device", software: false };
}

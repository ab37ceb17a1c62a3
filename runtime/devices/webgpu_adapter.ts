import type { Device } from "./device.ts";
import { setDefaults } from "./set_defaults.ts";

/** Adapters that imitate a GPU. Not every driver flags itself as a fallback. */
const SOFTWARE = /llvmpipe|lavapipe|softpipe|swiftshader|basic render|\bwarp\b|software/i;

export function describeAdapter(
  info: Pick<GPUAdapterInfo, "description" | "vendor" | "isFallbackAdapter">,
): Device {
  const description = info.description || `WebGPU adapter of vendor ${info.vendor}`;
  return { kind: "GPU", description, software: info.isFallbackAdapter || SOFTWARE.test(description) };
}

/** Set on Linux before the search, unless the user has. */
const LINUX_DEFAULTS = {
  // Trying OpenGL too makes Mesa's LLVM visible to the whole process, and TensorFlow then hangs as it loads.
  DENO_WEBGPU_BACKEND: "vulkan",
  // Without a desktop, Mesa's search for a Wayland display prints an error.
  XDG_RUNTIME_DIR: "/nonexistent",
};

/** The best adapter that Deno finds. Looking for one needs no package. */
export async function findAdapter(): Promise<GPUAdapter | undefined> {
  if (Deno.build.os === "linux") setDefaults(LINUX_DEFAULTS);
  return await navigator.gpu?.requestAdapter({ powerPreference: "high-performance" }) ?? undefined;
}

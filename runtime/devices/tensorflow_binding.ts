import { existsSync } from "node:fs";
import { join } from "node:path";
import { cacheFolder } from "../support/cache_folder.ts";

/** The release of TensorFlow that the binding is built against. Its GPU build takes CUDA 12. */
export const TENSORFLOW_VERSION = "2.20.0";
export const BINDING_FILE = "tfjs_binding.node";
/** Beside the binding: what pip installed. */
export const PACKAGES_FOLDER = "packages";

export function bindingFolder(): string {
  return cacheFolder(`tensorflow-${TENSORFLOW_VERSION}`);
}

/** Which build of TensorFlow has been set up, if any. Asking loads nothing. */
export function installedBuild(): "cpu" | "cuda" | undefined {
  if (!existsSync(join(bindingFolder(), BINDING_FILE))) return undefined;
  return existsSync(join(bindingFolder(), PACKAGES_FOLDER, "nvidia")) ? "cuda" : "cpu";
}

// Nothing here imports TensorFlow.js until a test runs, so a machine with no GPU engine never downloads it.
import { installedBuild } from "../../runtime/devices/tensorflow_binding.ts";
import { findAdapter } from "../../runtime/devices/webgpu_adapter.ts";
import { chooseEngine } from "../../suites/platform/choose_engine.ts";

export const MISSING = { webgpu: !await findAdapter(), tensorflow: !installedBuild() };

export const open = (name: "wasm" | keyof typeof MISSING) => chooseEngine(name, { threads: 1 });

export const load = (specifier: string) => import(specifier);

/** `Deno.test`, named after an engine and skipped without it. */
export const testOn = (name: keyof typeof MISSING) => (title: string, fn: () => Promise<void>) =>
  Deno.test(`${name}: ${title}`, { ignore: MISSING[name] }, fn);

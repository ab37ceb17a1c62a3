// Nothing here imports TensorFlow.js until a test runs, so a machine with no GPU engine never downloads it.
import { chooseEngine } from "../../gpu/choose_engine.ts";
import { installedBuild } from "../../gpu/tensorflow_binding.ts";
import { findAdapter } from "../../gpu/webgpu_adapter.ts";

export const MISSING = { webgpu: !await findAdapter(), tensorflow: !installedBuild() };

export const open = (name: "wasm" | keyof typeof MISSING) => chooseEngine(name, { threads: 1 });

export const load = (specifier: string) => import(specifier);

/** `Deno.test`, named after an engine and skipped without it. */
export const testOn = (name: keyof typeof MISSING) => (title: string, fn: () => Promise<void>) =>
  Deno.test(`${name}: ${title}`, { ignore: MISSING[name] }, fn);

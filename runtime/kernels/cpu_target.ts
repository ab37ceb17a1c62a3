import { defaultThreads } from "../machine/cores.ts";
import { InputError } from "../support/errors.ts";
import { findCompiler, whyNoCompiler } from "./compiler.ts";

/** Where kernels run. */
export interface CpuTarget {
  engine: "native" | "wasm";
  threads: number;
}

/** `auto` is `native` where a C compiler works, else `wasm`. The default is a thread for each performance core. */
export function cpuTarget(engine: "auto" | "native" | "wasm" = "auto", threads?: number): CpuTarget {
  const native = engine !== "wasm" && findCompiler() !== undefined;
  if (engine === "native" && !native) {
    throw new InputError(
      `Cannot use the native engine: ${whyNoCompiler()}. Install gcc or clang, name one in CC, ` +
        "or use --engine wasm",
    );
  }
  return { engine: native ? "native" : "wasm", threads: threads ?? defaultThreads() };
}

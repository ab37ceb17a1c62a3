import { findCompiler } from "../runtime/kernels/compiler.ts";

/** Both CPU engines, for tests that each must pass. `native` is skipped without a C compiler. */
export const CPU_TARGETS = [
  { target: { engine: "native", threads: 2 }, ignore: !findCompiler() },
  { target: { engine: "wasm", threads: 2 }, ignore: false },
];

/** Compiled kernels with their memory, in a form that can be sent to a worker. */
export type Binary =
  | { engine: "native"; library: string; memory: bigint }
  | { engine: "wasm"; module: WebAssembly.Module; memory: WebAssembly.Memory };

/** Runs the `length` calls at `address`. */
export type Runner = (address: number, length: number) => void;

const SYMBOLS = { run: { parameters: ["pointer", "i32", "i32"], result: "void" } } as const;

// Libraries are small and are used again and again, so they stay loaded.
const libraries = new Map<string, Deno.DynamicLibrary<typeof SYMBOLS>>();

export function runnerOf(binary: Binary): Runner {
  if (binary.engine === "wasm") {
    return new WebAssembly.Instance(binary.module, { env: { memory: binary.memory } }).exports.run as Runner;
  }
  if (!libraries.has(binary.library)) libraries.set(binary.library, Deno.dlopen(binary.library, SYMBOLS));
  const { run } = libraries.get(binary.library)!.symbols;
  const memory = Deno.UnsafePointer.create(binary.memory);
  return (address, length) => run(memory, address, length);
}

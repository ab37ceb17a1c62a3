import { digest } from "../support/digest.ts";
import type { Binary } from "./binary.ts";
import type { KernelCode, VectorFormat } from "./builder.ts";
import { findCompiler } from "./compiler.ts";
import type { CpuTarget } from "./cpu_target.ts";
import { compileLibrary } from "./library.ts";
import { printC } from "./print_c.ts";
import { MOST_WASM_PAGES, printWat } from "./print_wat.ts";

/** Compiled kernels and zeroed memory, whose address 0 is `byteOffset` into the buffer. */
export interface Linked {
  binary: Binary;
  buffer: ArrayBufferLike;
  byteOffset: number;
  release(): void;
}

const PAGE = 65536;

export function addressableBytes(engine: CpuTarget["engine"], numberBytes: number): number {
  return engine === "wasm" ? MOST_WASM_PAGES * PAGE : 2 ** 31 * numberBytes;
}

export function link(
  engine: CpuTarget["engine"],
  kernels: KernelCode[],
  format: VectorFormat,
  bytes: number,
): Promise<Linked> {
  return engine === "native"
    ? linkNative(printC(kernels, format), bytes)
    : linkWasm(printWat(kernels, format), bytes);
}

async function linkNative(source: ReturnType<typeof printC>, bytes: number): Promise<Linked> {
  const library = await compileLibrary(findCompiler()!, source.prelude, source.functions);
  // Workers get only the address, so the main thread's garbage collector alone decides when this is freed.
  const buffer = new ArrayBuffer(bytes + 4096);
  const start = BigInt(Deno.UnsafePointer.value(Deno.UnsafePointer.of(buffer)));
  const byteOffset = Number(-start & 4095n);
  return {
    binary: { engine: "native", library, memory: start + BigInt(byteOffset) },
    buffer,
    byteOffset,
    release() {},
  };
}

const modules = new Map<string, WebAssembly.Module>();
// A worker allocates nothing, so its garbage collector never runs, and it would keep every memory that it was sent
// alive. So memories are used again, and not dropped.
const spareMemories: WebAssembly.Memory[] = [];
const loadAssembler = async () => await (await import("wabt")).default();
let assembler: ReturnType<typeof loadAssembler> | undefined;

async function linkWasm(text: string, bytes: number): Promise<Linked> {
  const key = digest(text);
  if (!modules.has(key)) {
    const parsed = (await (assembler ??= loadAssembler())).parseWat("kernels.wat", text, {
      threads: true,
      relaxed_simd: true,
    });
    modules.set(key, new WebAssembly.Module(new Uint8Array(parsed.toBinary({}).buffer)));
    parsed.destroy();
  }
  const spare = spareMemories.pop();
  if (spare) new Uint8Array(spare.buffer).fill(0, 0, bytes);
  const memory = spare ?? new WebAssembly.Memory({ initial: 1, maximum: MOST_WASM_PAGES, shared: true });
  memory.grow(Math.max(0, Math.ceil((bytes - memory.buffer.byteLength) / PAGE)));
  return {
    binary: { engine: "wasm", module: modules.get(key)!, memory },
    buffer: memory.buffer,
    byteOffset: 0,
    release: () => void spareMemories.push(memory),
  };
}

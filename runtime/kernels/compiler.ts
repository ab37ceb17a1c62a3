import { availableParallelism } from "node:os";
import { join } from "node:path";
import { cacheFolder } from "../support/cache_folder.ts";
import { digest } from "../support/digest.ts";
import { messageOf, RunError } from "../support/errors.ts";

export interface Compiler {
  command: string;
  version: string;
  flags: string[];
  /** The widest vectors of this CPU, and how many registers hold them. */
  vectorBytes: number;
  registers: number;
  /** Differs between compilers and between CPUs, so machines that share a cache never share a binary. */
  fingerprint: string;
}

const decoder = new TextDecoder();
let found: { compiler: Compiler | undefined } | undefined;

/** The C compiler that `CC` names, or else the first of `cc`, `gcc` and `clang` that works. */
export function findCompiler(): Compiler | undefined {
  if (!found) {
    found = { compiler: undefined };
    const named = Deno.env.get("CC");
    for (const command of named ? [named] : ["cc", "gcc", "clang"]) {
      for (const flag of ["-march=native", "-mcpu=native", "-O2"]) found.compiler ??= probe(command, flag);
    }
  }
  return found.compiler;
}

function probe(command: string, flag: string): Compiler | undefined {
  let macros: string;
  try {
    const args = [flag, "-dM", "-E", "-x", "c", "-"];
    const output = new Deno.Command(command, { args, stdin: "null", stderr: "null" }).outputSync();
    if (!output.success) return undefined;
    macros = decoder.decode(output.stdout);
  } catch {
    return undefined;
  }
  const has = (name: string) => macros.includes(`#define ${name} `);
  if (!has("__GNUC__")) return undefined;
  return {
    command,
    version: `${has("__clang__") ? "" : "gcc "}${/#define __VERSION__ "(.*)"/.exec(macros)?.[1] ?? ""}`,
    flags: [
      flag,
      // The kernels come blocked and unrolled, so gcc's -O2 would only take longer over the same machine code.
      ...has("__clang__")
        ? ["-O2"]
        : ["-O1", "-fexpensive-optimizations", "-fno-tree-ter", "-falign-loops=32"],
      ...["-ffp-contract=fast", "-fno-math-errno", "-fno-strict-aliasing", "-fPIC", "-pipe", "-w"],
    ],
    vectorBytes: has("__AVX512F__") ? 64 : has("__AVX__") ? 32 : 16,
    registers: has("__AVX512F__") || has("__aarch64__") ? 32 : 16,
    fingerprint: digest(macros.split("\n").sort().join("\n")),
  };
}

/**
 * The path of a shared library, from the cache if a whole one is there. `prelude` goes before every one of
 * the functions, which are spread over the cores.
 */
export async function compileLibrary(
  compiler: Compiler,
  prelude: string,
  functions: string[],
): Promise<string> {
  const folder = cacheFolder("kernels", compiler.fingerprint);
  const stem = join(folder, digest(prelude, ...functions, ...compiler.flags));
  const library = `${stem}.${Deno.build.os === "windows" ? "dll" : "so"}`;
  // Loading a cut-off library would crash the process, so each ends with a digest of itself.
  const cached = await Deno.readFile(library).catch(() => undefined);
  if (cached && decoder.decode(cached.subarray(-24)) === digest(cached.subarray(0, -24))) return library;

  const parts = Array<string>(Math.min(availableParallelism(), 8, functions.length)).fill(prelude);
  for (const text of functions.toSorted((a, b) => b.length - a.length)) {
    const lengths = parts.map(({ length }) => length);
    parts[lengths.indexOf(Math.min(...lengths))] += `\n${text}`;
  }
  const drafts = `${stem}.${crypto.randomUUID()}.tmp`;
  const draft = join(drafts, "library.so");
  const run = async (...args: string[]) => {
    const command = new Deno.Command(compiler.command, { args: [...compiler.flags, ...args], stdin: "null" });
    const { success, stderr } = await command.output();
    if (!success) {
      throw new Error(`${compiler.command} said: ${decoder.decode(stderr).trim().split("\n")[0]}`);
    }
  };
  try {
    await Deno.mkdir(drafts, { recursive: true });
    const objects = await Promise.all(parts.map(async (text, i) => {
      const part = join(drafts, String(i));
      await Deno.writeTextFile(`${part}.c`, text);
      await run("-c", "-o", `${part}.o`, `${part}.c`);
      return `${part}.o`;
    }));
    await run("-shared", "-o", draft, ...objects);
    await Deno.writeTextFile(draft, digest(await Deno.readFile(draft)), { append: true });
    await Deno.rename(draft, library);
    return library;
  } catch (error) {
    throw new RunError(
      `Cannot build the native kernels in "${folder}": ${messageOf(error)}. ` +
        "Set FAIRSTEP_CACHE to a writable folder with free space, or use --engine wasm",
    );
  } finally {
    await Deno.remove(drafts, { recursive: true }).catch(() => {});
  }
}

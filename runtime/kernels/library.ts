// Builds C into shared libraries, and keeps them in the cache.
import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { cacheFolder } from "../support/cache_folder.ts";
import { digest } from "../support/digest.ts";
import { messageOf, RunError } from "../support/errors.ts";
import { removeQuietly } from "../support/file_lock.ts";
import { openPartialFolder } from "../support/partial_files.ts";
import { renamePatiently } from "../support/rename.ts";

export interface Compiler {
  /** The program, any words that came with it, and the flags that choose the CPU. */
  command: string[];
  version: string;
  flags: string[];
  /** The widest vectors of this CPU, and how many registers hold them. */
  vectorBytes: number;
  registers: number;
  /** Differs between compilers and between CPUs, so machines that share a cache never share a binary. */
  fingerprint: string;
}

const SEAL_BYTES = digest("").length;
const decoder = new TextDecoder();

/**
 * The path of a shared library, from the cache if a whole one is there. `prelude` goes before every one of
 * the functions, which are spread over the cores.
 */
export async function compileLibrary(
  compiler: Compiler,
  prelude: string,
  functions: string[],
): Promise<string> {
  const library = libraryPath(compiler, prelude, ...functions);
  if (isWhole(library)) return library;

  const parts = Array<string>(Math.min(availableParallelism(), 8, functions.length)).fill(prelude);
  for (const text of functions.toSorted((a, b) => b.length - a.length)) {
    const lengths = parts.map(({ length }) => length);
    parts[lengths.indexOf(Math.min(...lengths))] += `\n${text}`;
  }
  const run = async (...args: string[]) =>
    printedBy(await commandOf(compiler.command, [...compiler.flags, ...args]).output());
  try {
    using drafts = openPartialFolder(library);
    const objects = await Promise.all(parts.map(async (text, i) => {
      const part = join(drafts.path, String(i));
      await Deno.writeTextFile(`${part}.c`, text);
      await run("-c", "-o", `${part}.o`, `${part}.c`);
      return `${part}.o`;
    }));
    const draft = join(drafts.path, LIBRARY_NAME);
    await run("-shared", "-o", draft, ...objects);
    seal(draft);
    publish(draft, library);
    return library;
  } catch (error) {
    // If the compiler has broken since it was probed, the next run finds that out and does without it.
    removeQuietly(probePath(compiler));
    throw new RunError(
      `Cannot build the native kernels in "${folderOf(compiler)}": ${messageOf(error)}. ` +
        "Set FAIRSTEP_CACHE to a writable folder with free space, or use --engine wasm",
    );
  }
}

const EXTENSION = Deno.build.os === "windows" ? "dll" : "so";
const LIBRARY_NAME = `library.${EXTENSION}`;

/** It takes the widest vectors through the stack, as a kernel that runs out of registers does. */
function probeSource({ vectorBytes }: Compiler): string {
  return `typedef float V __attribute__((vector_size(${vectorBytes})));
int probe(int n){volatile V v=(float)n-(V){0};V w=v*v+v;return (int)w[1];}`;
}

const PROBE = { symbols: { probe: { parameters: ["i32"], result: "i32" } }, given: 6, answer: 42 } as const;

/** The tools that a compiler calls are found on the PATH, so a probe holds only for one PATH. */
function probePath(compiler: Compiler): string {
  return libraryPath(compiler, probeSource(compiler), Deno.env.get("PATH") ?? "");
}

/** Builds, loads and calls a small function, or throws the reason. The library is built once, and kept. */
export function probeLibrary(compiler: Compiler): void {
  const library = probePath(compiler);
  if (!isWhole(library)) {
    using drafts = draftsForProbe(library);
    const source = join(drafts.path, "probe.c");
    const draft = join(drafts.path, LIBRARY_NAME);
    Deno.writeTextFileSync(source, probeSource(compiler));
    compilerOutput(compiler.command, [...compiler.flags, "-shared", "-o", draft, source]);
    seal(draft);
    if (crashes(draft)) throw new Error("its code crashes on this processor");
    publish(draft, library);
  }
  let loaded: Deno.DynamicLibrary<typeof PROBE.symbols>;
  try {
    loaded = Deno.dlopen(library, PROBE.symbols);
  } catch (error) {
    throw new Error(
      `its libraries cannot be loaded: ${messageOf(error).replace(library, "").split("\n")[0]}`,
    );
  }
  const answer = loaded.symbols.probe(PROBE.given);
  loaded.close();
  if (answer !== PROBE.answer) throw new Error("its code gives a wrong answer");
}

function draftsForProbe(library: string): { path: string } & Disposable {
  try {
    return openPartialFolder(library);
  } catch {
    throw new Error(`it cannot write into "${cacheFolder()}": set FAIRSTEP_CACHE to a writable folder`);
  }
}

/** An instruction that the processor lacks ends the process, so the first call is made in another. */
function crashes(library: string): boolean {
  const call = `Deno.dlopen(Deno.args[0], ${JSON.stringify(PROBE.symbols)}).symbols.probe(${PROBE.given})`;
  const args = ["eval", "--no-config", call, library];
  try {
    const { signal, code } = new Deno.Command(Deno.execPath(), { args, stdin: "null" }).outputSync();
    // Windows has no signals, and reports a fault as a code with the highest bit set.
    return signal !== null || (code | 0) < 0;
  } catch {
    // Under an emulator, Deno cannot start itself.
    return false;
  }
}

/** What the compiler prints. If it fails, the error is its own complaint. */
export function compilerOutput(command: string[], args: string[]): string {
  return printedBy(commandOf(command, args).outputSync());
}

function commandOf([program, ...words]: string[], args: string[]): Deno.Command {
  return new Deno.Command(program, { args: [...words, ...args], stdin: "null" });
}

function printedBy({ success, code, stdout, stderr }: Deno.CommandOutput): string {
  if (success) return decoder.decode(stdout);
  const [complaint] = decoder.decode(stderr).trim().split(/\r?\n/);
  throw new Error(complaint ? `it said: ${complaint}` : `it ended with code ${code}`);
}

function folderOf({ fingerprint }: Compiler): string {
  return cacheFolder("kernels", fingerprint);
}

function libraryPath(compiler: Compiler, ...sources: string[]): string {
  return join(folderOf(compiler), `${digest(...sources, ...compiler.flags)}.${EXTENSION}`);
}

/** Loading a cut-off library would crash the process, so each ends with a digest of itself. */
function seal(path: string): void {
  Deno.writeTextFileSync(path, digest(readFileSync(path)), { append: true });
}

function isWhole(path: string): boolean {
  try {
    const bytes = readFileSync(path);
    return decoder.decode(bytes.subarray(-SEAL_BYTES)) === digest(bytes.subarray(0, -SEAL_BYTES));
  } catch {
    return false;
  }
}

/** Another run may have built and loaded the same library meanwhile, and Windows cannot replace one in use. */
function publish(draft: string, library: string): void {
  if (!isWhole(library)) renamePatiently(draft, library);
}

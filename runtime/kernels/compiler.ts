// Finds a C compiler whose libraries this process can load and run.
import { existsSync } from "node:fs";
import { digest } from "../support/digest.ts";
import { messageOf } from "../support/errors.ts";
import { type Compiler, compilerOutput, probeLibrary } from "./library.ts";

const USUAL_NAMES = ["cc", "gcc", "clang"];
/** Each is tried in turn to ask for this CPU. On ARM, older compilers know only the second. */
const CPU_FLAGS = [["-march=native"], ["-mcpu=native"], []];
/**
 * gcc for Windows spills AVX registers with aligned moves to a stack that it does not align, which crashes (GCC bug
 * 54412). The assembler of binutils 2.38 can make those moves unaligned. With an older one, AVX is left unused.
 */
const STACK_GUARDS = [["-Wa,-muse-unaligned-vector-move"], ["-mno-avx"]];

/** `reason` is a clause, and is set if there is no compiler. */
type Search = { compiler?: Compiler; reason?: string };

let search: Search | undefined;

/** The C compiler that `CC` names, or else the first of `cc`, `gcc` and `clang` that works. */
export function findCompiler(): Compiler | undefined {
  return (search ??= searchForCompiler(Deno.env.get("CC"))).compiler;
}

export function whyNoCompiler(): string | undefined {
  findCompiler();
  return search!.reason;
}

export function searchForCompiler(named: string | undefined): Search {
  let reason: string | undefined;
  const commands = named?.trim() ? [wordsOf(named)] : USUAL_NAMES.map((name) => [name]);
  for (const words of commands) {
    try {
      return { compiler: workingCompiler(words) };
    } catch (error) {
      if (error instanceof Deno.errors.NotFound) continue;
      reason ??= `the C compiler ${JSON.stringify(words.join(" "))} does not work (${messageOf(error)})`;
    }
  }
  const absence = named?.trim() ? `, as CC names ${JSON.stringify(named)}` : "";
  return { reason: reason ?? `no C compiler was found${absence}` };
}

/** Such as `ccache gcc -m64`. Quotes hold a word together, a path needs none, and `\` is a plain character. */
export function wordsOf(command: string): string[] {
  if (/[/\\]/.test(command) && [command, `${command}.exe`].some(existsSync)) return [command];
  const words = command.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? [];
  return words.map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, "$1$2"));
}

/** Throws the last fault if no choice of flags works. */
function workingCompiler(words: string[]): Compiler {
  const choosesCpu = words.some((word) => /^-m(arch|cpu)=/.test(word));
  return firstThatWorks(choosesCpu ? [[]] : CPU_FLAGS, (cpuFlags) => {
    const compiler = describe(words, cpuFlags);
    if (!compiler.misalignsStack) return probed(compiler);
    return firstThatWorks(STACK_GUARDS, (guard) => probed(describe(words, [...cpuFlags, ...guard])));
  });
}

function firstThatWorks(choices: string[][], attempt: (flags: string[]) => Compiler): Compiler {
  for (const flags of choices.slice(0, -1)) {
    try {
      return attempt(flags);
    } catch { /* The next choice asks for less. */ }
  }
  return attempt(choices.at(-1)!);
}

function probed(compiler: Compiler): Compiler {
  probeLibrary(compiler);
  return compiler;
}

/** From the macros that the compiler defines. */
function describe(words: string[], cpuFlags: string[]): Compiler & { misalignsStack: boolean } {
  const command = [...words, ...cpuFlags];
  const macros = compilerOutput(command, ["-dM", "-E", "-x", "c", "-"]);
  const has = (name: string) => macros.includes(`#define ${name} `);
  if (!has("__GNUC__")) throw new Error("it lacks the vector extensions of gcc and clang");
  const isClang = has("__clang__");
  return {
    command,
    version: `${isClang ? "" : "gcc "}${/#define __VERSION__ "(.*)"/.exec(macros)?.[1] ?? ""}`,
    flags: [
      // The kernels come blocked and unrolled, so gcc's -O2 would only take longer over the same machine code.
      ...isClang ? ["-O2"] : ["-O1", "-fexpensive-optimizations", "-fno-tree-ter", "-falign-loops=32"],
      ...["-ffp-contract=fast", "-fno-math-errno", "-fno-strict-aliasing", "-fPIC", "-pipe", "-w"],
    ],
    vectorBytes: has("__AVX512F__") ? 64 : has("__AVX__") ? 32 : 16,
    registers: has("__AVX512F__") || has("__aarch64__") ? 32 : 16,
    fingerprint: digest(...command, macros.split("\n").sort().join("\n")),
    misalignsStack: !isClang && has("__AVX__") && ["__MINGW64__", "__CYGWIN__"].some(has),
  };
}

import { join } from "node:path";
import { findCompiler, searchForCompiler, wordsOf } from "../../runtime/kernels/compiler.ts";
import { compileLibrary } from "../../runtime/kernels/library.ts";
import { assert } from "../assert.ts";
import { inFolder, refuses, succeeds } from "../cli/run_cli.ts";

const NO_SHELL_OR_COMPILER = !findCompiler() || Deno.build.os === "windows";

/** A compiler that runs `before` and then the real one, with `after` as its last arguments. */
function wrapped(folder, before, after = "") {
  const path = join(folder, crypto.randomUUID());
  const real = findCompiler().command.filter((word) => !word.endsWith("=native")).join(" ");
  Deno.writeTextFileSync(path, `#!/bin/sh\n${before}\nexec ${real} "$@" ${after}\n`, { mode: 0o755 });
  return path;
}

Deno.test("a cut-off library in the cache is built again", { ignore: !findCompiler() }, async () => {
  const build = () => compileLibrary(findCompiler(), "", ["int answer(void){return 42;}"]);
  const path = await build();
  await Deno.truncate(path, 1000);
  const library = Deno.dlopen(await build(), { answer: { parameters: [], result: "i32" } });
  assert.equal(library.symbols.answer(), 42);
  library.close();
});

Deno.test("CC may have several words, quotes and backslashes", () => {
  assert.deepEqual(wordsOf(" ccache  gcc -m64"), ["ccache", "gcc", "-m64"]);
  assert.deepEqual(wordsOf(`"C:\\My Tools\\gcc.exe" -I'a b'`), ["C:\\My Tools\\gcc.exe", "-Ia b"]);
});

Deno.test(
  "a compiler must build, load and run a function",
  { ignore: NO_SHELL_OR_COMPILER },
  () =>
    inFolder((folder) => {
      const reasonOf = (...script) => searchForCompiler(wrapped(folder, ...script)).reason;
      assert.equal(searchForCompiler(`env "${wrapped(folder, "")}" -DUNUSED`).reason, undefined);
      assert.match(reasonOf("", "-Dprobe=other"), /cannot be loaded/);
      assert.match(reasonOf("", "'-Dreturn=return 1+'"), /wrong answer/);
      assert.match(reasonOf("", "'-Dreturn=__builtin_trap();return'"), /crashes on this processor/);
      assert.match(searchForCompiler("no-such-compiler -O2").reason, /no C compiler was found, as CC names/);
    }),
);

Deno.test(
  "a compiler that cannot link leaves the work to wasm",
  { ignore: NO_SHELL_OR_COMPILER },
  () =>
    inFolder(async (folder) => {
      const CC = wrapped(folder, 'case "$*" in *-shared*) echo "ld: cannot find crti.o" >&2; exit 1;; esac');
      const speed = "speed --system ks --batch 1 --task rollout --seconds 0.01".split(" ");
      assert.match((await succeeds(speed, { env: { CC } })).stderr, /Engine wasm .*cannot find crti\.o/);
      await refuses([...speed, "--engine", "native"], /cannot find crti\.o.*--engine wasm/, { env: { CC } });
    }),
);

Deno.test("gcc for Windows makes no aligned move of an AVX register", {
  ignore: NO_SHELL_OR_COMPILER || !findCompiler().version.startsWith("gcc") ||
    findCompiler().vectorBytes < 32,
}, () =>
  inFolder(async (folder) => {
    const source = "typedef float V __attribute__((vector_size(32))); void copy(V*a,V*b){*a=*b+*b;}";
    const alignedMoves = async (compiler) => {
      const args = ["-d", await compileLibrary(compiler, "", [source])];
      const { stdout } = await new Deno.Command("objdump", { args }).output();
      return new TextDecoder().decode(stdout).match(/vmov(aps|apd|dqa)\w* .*mm/g)?.length ?? 0;
    };
    assert.ok(await alignedMoves(findCompiler()) > 0);
    const withOldAssembler = 'case "$*" in *unaligned-vector*-shared*) exit 1;; esac';
    for (const before of ["", withOldAssembler]) {
      const { compiler } = searchForCompiler(wrapped(folder, before, "-D__MINGW64__"));
      assert.equal(await alignedMoves(compiler), 0);
      if (before) assert.equal(compiler.vectorBytes, 16);
    }
  }));

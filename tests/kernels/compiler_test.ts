import { compileLibrary, findCompiler } from "../../runtime/kernels/compiler.ts";
import { assert } from "../assert.ts";

Deno.test("a cut-off library in the cache is built again", { ignore: !findCompiler() }, async () => {
  const build = () => compileLibrary(findCompiler(), "", ["int answer(void){return 42;}"]);
  const path = await build();
  await Deno.truncate(path, 1000);
  const library = Deno.dlopen(await build(), { answer: { parameters: [], result: "i32" } });
  assert.equal(library.symbols.answer(), 42);
  library.close();
});

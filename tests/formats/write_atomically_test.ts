import { join } from "node:path";
import { fillAtomically, writeAtomically } from "../../runtime/support/write_atomically.ts";
import { assert } from "../assert.ts";
import { inFolder } from "../cli/run_cli.ts";
import { refused } from "./waves.ts";

function namesIn(folder: string) {
  return Array.from(Deno.readDirSync(folder), ({ name }) => name);
}

Deno.test("a write that fails leaves the old file and nothing else", () =>
  inFolder(async (folder) => {
    const path = join(folder, "new", "file");
    await writeAtomically(path, "old");
    const failing = fillAtomically(path, (write) => {
      write(0, Uint8Array.of(1, 2));
      assert.equal(Deno.readTextFileSync(path), "old");
      throw new Error("stopped");
    });
    await assert.rejects(failing, /stopped/);
    assert.deepEqual([Deno.readTextFileSync(path), namesIn(join(folder, "new"))], ["old", ["file"]]);
  }));

Deno.test("of writers that race, one wins whole", () =>
  inFolder(async (folder) => {
    const path = join(folder, "file"), texts = ["a", "b", "c"].map((letter) => letter.repeat(1000));
    await Promise.all(texts.map((text) => writeAtomically(path, text)));
    assert.ok(texts.includes(Deno.readTextFileSync(path)));
    assert.deepEqual(namesIn(folder), ["file"]);
  }));

Deno.test("a link is written through, and a folder is not replaced", () =>
  inFolder(async (folder) => {
    const path = join(folder, "file"), link = join(folder, "link");
    await writeAtomically(path, "old");
    Deno.symlinkSync(path, link);
    await writeAtomically(link, "new");
    assert.equal(Deno.readTextFileSync(path), "new");
    await refused(writeAtomically(folder, ""), /a folder/);
    await refused(writeAtomically(join(path, "below"), ""), /Choose another place/);
  }));

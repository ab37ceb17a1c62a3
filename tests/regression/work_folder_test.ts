import { existsSync } from "node:fs";
import { join } from "node:path";
import { writeAtomically } from "../../runtime/support/write_atomically.ts";
import { inWorkFolder } from "../../suites/regression/work_folder.ts";
import { assert } from "../assert.ts";

Deno.test("two nights of one suite work apart, and leave nothing behind", async () => {
  const suite = crypto.randomUUID();
  const folders = await inWorkFolder(
    suite,
    async (first) => [first, await inWorkFolder(suite, (second) => second)],
  );
  assert.notEqual(folders[0], folders[1]);
  assert.deepEqual(folders.filter((folder) => existsSync(folder)), []);
});

Deno.test("what a killed night left is used again only by the same code", async () => {
  const suite = crypto.randomUUID();
  const [folder, stamp] = await inWorkFolder(
    suite,
    (folder) => [folder, Deno.readTextFileSync(join(folder, "stamp"))],
  );
  const isKeptUnder = async (stamp: string) => {
    await writeAtomically(join(folder, "stamp"), stamp);
    await writeAtomically(join(folder, "left"), "");
    return inWorkFolder(suite, (folder) => existsSync(join(folder, "left")));
  };
  assert.deepEqual([await isKeptUnder(stamp), await isKeptUnder("other code")], [true, false]);
});

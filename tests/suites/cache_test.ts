import { join } from "node:path";
import { Cache } from "../../suites/cache.ts";
import { casesKey, pathFingerprint, systemFingerprint } from "../../suites/fingerprints.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { assert } from "../assert.ts";
import { inFolder } from "../cli/run_cli.ts";

const entriesOf = (folder: string) => [...Deno.readDirSync(folder)].map(({ name }) => join(folder, name));

Deno.test("a cache entry is made once for each key, and again after any damage", () =>
  inFolder(async (folder) => {
    let made = 0;
    const get = (setting: number) =>
      new Cache(folder).json(["thing", setting], () => Promise.resolve(++made));
    assert.deepEqual([await get(1), await get(1)], [1, 1]);
    const [path] = entriesOf(folder);
    const damages = [
      (bytes: Uint8Array) => bytes.map((byte, i) => i === 0 ? byte ^ 1 : byte),
      (bytes: Uint8Array) => bytes.subarray(0, -1),
      () => new Uint8Array(),
    ];
    for (const [i, damage] of damages.entries()) {
      Deno.writeFileSync(path, damage(Deno.readFileSync(path)));
      assert.deepEqual([await get(1), await get(1)], [i + 2, i + 2]);
    }
    assert.equal(await get(2), 5);
  }));

Deno.test("two writers of one entry leave one whole entry, and a failed writer leaves none", () =>
  inFolder(async (folder) => {
    const write = (byte: number, fails = false) =>
      new Cache(folder).file(["shared"], async function* () {
        for (let i = 0; i < 20; i++) yield new Uint8Array(1000).fill(byte);
        if (fails) throw new Error("stopped");
      });
    await assert.rejects(write(9, true), /stopped/);
    assert.deepEqual(entriesOf(folder), []);
    await Promise.all([write(1), write(2)]);
    const bytes = await new Cache(folder).bytes(["shared"], () => assert.fail("the entry is damaged"));
    assert.deepEqual([bytes.length, new Set(bytes).size, entriesOf(folder).length], [20_000, 1, 1]);
  }));

Deno.test("pruning drops only the entries that have long gone unused", () =>
  inFolder(async (folder) => {
    const cache = new Cache(folder), get = (name: string) => cache.json([name], () => Promise.resolve(0));
    await Promise.all([get("used"), get("forgotten")]);
    for (const path of entriesOf(folder)) Deno.utimeSync(path, 1e9, 1e9);
    await get("used");
    await cache.prune();
    assert.deepEqual(entriesOf(folder).map((path) => /used-\w+$/.test(path)), [true]);
  }));

Deno.test("fingerprints follow the code, the equation and the states", () =>
  inFolder(async (folder) => {
    await Deno.mkdir(join(folder, "inner"));
    const prints = ["a", "b", "a"].map((text) => {
      Deno.writeTextFileSync(join(folder, "inner", "code.ts"), text);
      return pathFingerprint(folder);
    });
    assert.deepEqual([prints[0] === prints[1], prints[0] === prints[2]], [false, true]);

    const system = builtInSystem("burgers1d"), flat = () => new Float64Array(system.points);
    const variants = [system, builtInSystem("burgers1d", { nu: 0.01 }), { ...system, testSeed: flat }];
    assert.equal(new Set([...variants, { ...system, trainingState: flat }].map(systemFingerprint)).size, 4);
    assert.equal(new Set([...variants.map((each) => casesKey(each, 0)), casesKey(system, 1)]).size, 4);
    assert.equal(
      casesKey({ ...system, definition: { ...system.definition, tuned: { rate: 1 } } }, 0),
      casesKey(system, 0),
    );
  }));

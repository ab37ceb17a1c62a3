import { basename } from "node:path";
import { addNight } from "../../suites/regression/history.ts";
import { suiteOf, whyNoBaseline } from "../../suites/regression/suite.ts";
import { assert } from "../assert.ts";
import { inFolder } from "../cli/run_cli.ts";
import { snapshot } from "./fixtures.ts";

const CHOICE = {
  profile: "smoke",
  seed: 0,
  seeds: 1,
  pretrained: false,
  recipe: null,
  engines: ["auto"],
  threads: 1,
  batch: null,
  networks: ["denseed"],
  systems: [{ name: "ks", overrides: {} }],
  models: [],
};
const model = (name, path = `/a/${name}`) => ({ name, path });
const folderOf = (change) => basename(suiteOf("history", "machine", { ...CHOICE, ...change }).folder);

Deno.test("a suite that release 0.1.0 could run keeps the folder that it had then", () => {
  assert.equal(folderOf({}), "smoke-a30a89d7");
  assert.equal(folderOf({ models: [model("a.onnx")] }), "smoke-d1492e04");
  assert.equal(folderOf({ models: [model("a.onnx"), model("a.onnx (2)", "/b/a.onnx")] }), "smoke-c8fcd0c5");
});

Deno.test("a named model keeps its suite through another file or other options", () => {
  const first = folderOf({ models: [model("fno", "/a/epoch1.onnx")] });
  assert.equal(
    folderOf({ models: [{ ...model("fno", "/b/epoch2.py"), options: { output: "increment" } }] }),
    first,
  );
  assert.equal(new Set([{}, { networks: [] }, { batch: 4 }].map(folderOf)).size, 3);
});

Deno.test("a suite goes by its parameters, however they were typed", () => {
  const given = (overrides) => folderOf({ systems: [{ name: "kolmogorov", overrides }] });
  assert.equal(
    given({ nu: 0.1, dt: 1, drag: 0, lengthY: 2 }),
    given({ dt: 1, lengthY: 2, drag: 0, nu: 0.1 }),
  );
  assert.notEqual(given({ drag: 0 }), given({ drag: 0.1 }));
});

Deno.test("a night that leaves a baseline behind says what differs", () =>
  inFolder(async (history) => {
    let day = 0;
    const why = async (change, { machine = "machine", cpu = "cpu", passed = false } = {}) => {
      const suite = suiteOf(history, machine, { ...CHOICE, models: [model("old.onnx")], ...change });
      const run = { ...snapshot([], { day: ++day, cpu }), models: [{}] };
      return whyNoBaseline(suite, await addNight(suite.folder, run, passed, suite.flags));
    };
    assert.equal(await why({}, { passed: true }), undefined);
    assert.match(await why({ threads: null }), /new baseline.*: --threads was 1, and is not given\. /);
    assert.match(
      await why({ systems: [{ name: "ks", overrides: { dt: 0.2 } }] }),
      /--dt was not given, and is 0.2/,
    );
    assert.match(
      await why({ models: [model("new.onnx")] }),
      /--model was old.onnx, and is new.onnx.*--name old.onnx/,
    );
    assert.match(await why({}, { machine: "runner-7" }), /--machine was machine, and is runner-7/);
    assert.match(await why({}, { cpu: "other" }), /the hardware was cpu, .* and is other, /);
  }));

Deno.test("a suite goes by how its networks are trained, and by the values in a file of data", () => {
  const file = (path, fingerprint) => ({ loss: "data", data: { path, fingerprint } });
  assert.equal(folderOf({ steps: null, loss: "residual", data: null, recipeChanges: {} }), folderOf({}));
  assert.equal(folderOf(file("/a.npy", "11")), folderOf(file("/moved/b.h5", "11")));
  const changes = [{}, { steps: 1 }, { loss: "data" }, { recipeChanges: { updates: 5 } }];
  assert.equal(new Set([...changes, file("/a.npy", "11"), file("/a.npy", "22")].map(folderOf)).size, 6);
});

import { join } from "node:path";
import { modelRequestsOf } from "../../cli/flags/model_flags.ts";
import { framesOfCases } from "../../systems/contender.ts";
import { assert, assertAtMost, maxDifference } from "../assert.ts";
import { inFolder, refuses, succeeds } from "../cli/run_cli.ts";
import { ONNX, projectPath, PYTHON } from "../needs.ts";
import { readNpy } from "../read_arrays.ts";

const fixture = (name) => projectPath(`tests/external/fixtures/${name}`);
const PREDICT = [
  ..."predict burgers1d --length 2 --dt 0.02 --nu 0.02 --out out.npy --force".split(" "),
  ...["--initial", fixture("right_1d.npy")],
];
const LAYOUT = { cases: 3, state: 64 };

async function predict(cwd, ...args) {
  const { stdout, stderr } = await succeeds([...PREDICT, ...args], { cwd });
  assert.equal(stdout, `${join(cwd, "out.npy")}\n`);
  return { ...await readNpy(join(cwd, "out.npy")), stderr };
}

Deno.test("a grid channel is first read as a past state, with a warning, and is right once stated", {
  ignore: !ONNX,
}, () =>
  inFolder(async (cwd) => {
    const { data: right } = await readNpy(fixture("grid_channel_right.npy"));
    const model = ["--steps", "10", "--model", fixture("grid_channel.onnx")];
    const unstated = await predict(cwd, ...model);
    assert.match(
      unstated.stderr,
      /holds a history of 2 states.*Warning: .*worse than doing nothing.*grid=last/s,
    );
    assert.ok(maxDifference(unstated.data, right) > 0.7);
    const stated = await predict(cwd, ...model, "--model-option", "grid=last");
    assertAtMost(maxDifference(stated.data, right), 1e-5);
    assert.doesNotMatch(stated.stderr, /Warning/);

    // This one is the same linear map without the grid, and has 11 bits.
    const half = await predict(cwd, "--steps", "10", "--model", fixture("half.onnx"));
    assertAtMost(maxDifference(half.data, right), 1e-2);
    assert.match(half.stderr, /in float16/);
  }));

Deno.test("predict starts after a model's true frames, and writes them first", () =>
  inFolder(async (cwd) => {
    await Deno.writeTextFile(
      join(cwd, "oldest.ts"),
      `export default ({ points }) => ({ step: (u) => u.filter((_, i) => Math.floor(i / points) % 3 === 0) });`,
    );
    const model = ["--model", "echo=oldest.ts", "--model-option", "echo:input-frames=3", "--steps", "6"];
    const { shape, data, stderr } = await predict(cwd, ...model, "--frame", "2");
    assert.deepEqual(shape, [3, 9, 1, 64]);
    assert.match(stderr, /--input-frames 3/);
    const given = framesOfCases((await readNpy(fixture("right_1d.npy"))).data, LAYOUT, 2, 3);
    for (const first of [0, 3, 6]) {
      assertAtMost(maxDifference(framesOfCases(data, LAYOUT, first, 3), given), 1e-6);
    }
    await refuses(
      [...PREDICT, ...model, "--frame", "9"],
      /echo from .*needs 3 true frames, and the file has 2/,
      { cwd },
    );
  }));

Deno.test("the smallest Python model runs in the active environment, from the user's folder", {
  ignore: !PYTHON,
}, () =>
  inFolder(async (cwd) => {
    await Deno.writeTextFile(join(cwd, "factor.txt"), "2");
    await Deno.writeTextFile(
      join(cwd, "model.py"),
      `def load(system):
    print(system["name"], system["points"], system["fields"], system["dt"])
    factor = float(open("factor.txt").read())
    def step(window):
        assert window.dtype == "float64" and window.shape[1:] == (1, 1, 64)
        return factor * window[:, -1]
    return step

if __name__ == "__main__":
    raise SystemExit("training")`,
    );
    const args = [...PREDICT, "--steps", "3", "--model", "model.py"];
    const { stderr } = await succeeds(args, { cwd, env: { VIRTUAL_ENV: join(PYTHON, "..", "..") } });
    assert.match(stderr, /model\.py prints: burgers1d 64 \['u'\] 0\.02\n.*NumPy \d+\.\d+/s);
    const { data } = await readNpy(join(cwd, "out.npy"));
    assert.deepEqual(framesOfCases(data, LAYOUT, 3, 1), framesOfCases(data, LAYOUT, 0, 1).map((u) => 8 * u));
    await refuses([...args, "--python", "./nowhere"], /no Python at .*nowhere.*Check --python/, { cwd });
  }));

Deno.test("each model option goes to the model that it names", () => {
  const model = [{ path: "/a/m.onnx" }, { path: "/b/m.onnx" }, { name: "mine", path: "/c/m.ts" }];
  const requestsWith = (...options) => modelRequestsOf({ model, "model-option": options });
  assert.deepEqual(requestsWith({ model: "mine", key: "grid", value: "last" }), [
    { name: "m.onnx", path: "/a/m.onnx" },
    { name: "m.onnx (2)", path: "/b/m.onnx" },
    { name: "mine", path: "/c/m.ts", options: { grid: "last" } },
  ]);
  assert.throws(() => requestsWith({ key: "grid", value: "last" }), /there are 3 models. Say which/);
  assert.throws(() => requestsWith({ model: "mime", key: "grid", value: "last" }), /Did you mean mine/);
});

// One model in many shapes, in each language, on a rectangle. In its own units, the k-th frame of its output is
//   (0.5 × the newest state's other field + 0.25 × the oldest state + 0.125 × this field's coordinate) / k.
import { dirname, join } from "node:path";
import { range } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { loadContender } from "../../surrogate/external/load_contender.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { assert, assertAtMost, maxDifference } from "../assert.ts";
import { inFolder } from "../cli/run_cli.ts";
import { ONNX, projectPath, PYTHON } from "../needs.ts";
import { loadSource, writeOnnxModels } from "./helpers.ts";

const POINTS = 8;
const ROWS = 12;
const FIELD = ROWS * POINTS;
const STATE = 2 * FIELD;
const CASES = 3;
const system = builtInSystem("burgers2d", { points: POINTS, pointsY: ROWS, length: 2, lengthY: 5 });

const SHAPES = {
  plain: { axes: "case,time,field,y,x" },
  "all at once": {
    axes: "case,x,y,channel",
    input_frames: 3,
    output_frames: 2,
    grid: "last",
    mean: [0.5, -1],
    std: [2, 0.25],
    output: "increment",
    output_std: 0.125,
  },
  "a second input, and one case at a time": {
    axes: "time,y,x,field",
    output_axes: "field,x,y",
    input_frames: 2,
    grid: "input",
    grid_axes: "x,y,field",
    grid_range: [0, 1],
    grid_end: "included",
  },
  "fields before time": {
    axes: "case,field*time,y*x",
    input_frames: 2,
    output_frames: 3,
    grid: "first",
    grid_order: "y,x",
    mean: 1,
    output_mean: [3, 4],
    output_std: [0.5, 2],
  },
  "a grid in every frame, in float16": {
    axes: "case,time,field,y,x",
    input_frames: 2,
    grid: "last",
    precision: "float16",
  },
};

/** The rollout of one case, straight from the formula and the docs' meaning of each option. */
function expectedFrames(options, given, steps) {
  const { input_frames: history = 1, output_frames: aCall = 1 } = options;
  const ofField = (value, field) => Array.isArray(value) ? value[field] : value;
  const frames = given.slice(-history);
  while (frames.length < history + steps) {
    const [oldest, newest] = [frames.at(-history), frames.at(-1)];
    for (const k of range(aCall)) {
      frames.push(newest.map((now, i) => {
        const field = Math.floor(i / FIELD);
        const [mean, std] = [(f) => ofField(options.mean, f) ?? 0, (f) => ofField(options.std, f) ?? 1];
        const isX = field === (options.grid_order === "y,x" ? 1 : 0);
        const [index, points] = isX ? [i % POINTS, POINTS] : [Math.floor(i / POINTS) % ROWS, ROWS];
        const [from, to] = options.grid_range ?? [0, isX ? 2 : 5];
        const coordinate = from +
          (to - from) * index / (options.grid_end === "included" ? points - 1 : points);
        const other = (newest[(i + FIELD) % STATE] - mean(1 - field)) / std(1 - field);
        const output = (0.5 * other + 0.25 * (oldest[i] - mean(field)) / std(field) +
          (options.grid ? 0.125 * coordinate : 0)) / (1 + k);
        const scaled = output * (ofField(options.output_std, field) ?? std(field));
        return options.output === "increment"
          ? now + scaled
          : scaled + (ofField(options.output_mean, field) ?? mean(field));
      }));
    }
  }
  return frames.slice(history, history + steps);
}

/** Hands over more past frames than any shape needs, and asks for counts that do not divide into its calls. */
async function assertFollowsFormula({ contender }, options, label) {
  const random = new Random(0, "shapes");
  const given = range(CASES).map(() => range(5).map(() => range(STATE).map(() => random.normal())));
  const expected = given.map((frames) => expectedFrames(options, frames, 13));
  const size = Math.max(...expected.flat(2).map(Math.abs));
  const rollout = await contender.open({ cases: CASES, frames: 11 });
  for (const cases of [CASES, 2]) {
    const started = given.slice(0, cases);
    await rollout.start(
      Float64Array.from(started.flatMap((frames) => frames[4])),
      Float64Array.from(started.flatMap((frames) => frames.slice(0, 4).flat())),
    );
    for (const [first, count] of [[0, 1], [1, 11], [12, 1]]) {
      const wanted = expected.slice(0, cases).flatMap((frames) => frames.slice(first, first + count).flat());
      const found = await rollout.advance(count);
      assert.equal(found.length, wanted.length, label);
      const error = maxDifference(found, wanted) / size;
      assert.ok(error < (options.precision === "float16" ? 2e-3 : 1e-5), `${label}: off by ${error}`);
    }
  }
  rollout.close();
}

const pythonSource = (options) =>
  `import json, sys
sys.dont_write_bytecode = True
sys.path.append(${JSON.stringify(dirname(projectPath("tests/external/models/linear.py")))})
from linear import build
load = lambda system: build(json.loads('${JSON.stringify(options)}'), system)`;

Deno.test("a TypeScript model of any shape follows its formula", () =>
  inFolder(async (folder) => {
    for (const [label, options] of Object.entries(SHAPES)) {
      const source = `import { build } from ${JSON.stringify(import.meta.resolve("./models/linear.ts"))};
        export default (system) => build(${JSON.stringify(options)}, system);`;
      await using model = await loadSource(folder, "model.ts", source, system);
      await assertFollowsFormula(model, options, label);
    }
  }));

// PyTorch shares NumPy's loop, and JAX has its own. Each takes seconds to start, so they get fewer shapes.
for (const [framework, count] of [["numpy", 9], ["torch", 1], ["jax", 2]]) {
  Deno.test(
    `a ${framework} model of any shape follows its formula`,
    { ignore: !PYTHON },
    () =>
      inFolder(async (folder) => {
        for (
          const [label, options] of Object.entries(SHAPES).slice(framework === "numpy" ? 0 : 1).slice(
            0,
            count,
          )
        ) {
          await using model = await loadSource(
            folder,
            "model.py",
            pythonSource({ ...options, framework }),
            system,
          );
          assert.equal(model.facts.framework.toLowerCase().replace("pytorch", "torch"), framework);
          await assertFollowsFormula(model, options, label);
        }
      }),
  );
}

Deno.test("an ONNX model's shape is read from its inputs and its metadata, and said", {
  ignore: !ONNX || !PYTHON,
}, () =>
  inFolder(async (folder) => {
    // Channels last, so the formula is a matrix from [oldest u, oldest v, newest u, newest v] to [u, v].
    const history = "0.25, 0, 0, 0.25, 0, 0.5, 0.5, 0";
    const twoFrames = "0.25, 0, 0.125, 0, 0, 0.25, 0, 0.125, 0, 0.5, 0, 0.25, 0.5, 0, 0.25, 0";
    await writeOnnxModels(folder, [
      [
        "frames",
        `(float[n,12,8,4] u) => (float[n,12,8,4] y) <float[4,4] w = {${twoFrames}}>`,
        "y = MatMul(u, w)",
      ],
      [
        "channels",
        `(double[2,8,12,6] u) => (double[2,8,12,2] y) <double[6,2] w = {${history}, 0.125, 0, 0, 0.125}>`,
        "y = MatMul(u, w)",
        { "fairstep.option.input-frames": "2" },
      ],
      [
        "second",
        `(float[12,8,2] grid, float16[n,12,8,4] u) => (float16[n,12,8,2] y) <float[4,2] w = {${history}}, float c = {0.125}>`,
        "f = Cast<to=1>(u) m = MatMul(f, w) g = Mul(grid, c) s = Add(m, g) y = Cast<to=10>(s)",
      ],
    ]);
    const readings = [
      ["frames", { "input-frames": "2" }, { output_frames: 2 }, /read as case,y,x,channel.*next 2 frames/s],
      [
        "channels",
        {},
        { grid: "last" },
        /case,x,y,channel.*last two channels are read as the grid's.*to 2 along x and from 0 to 5 along y/s,
      ],
      [
        "second",
        { "input-frames": "2" },
        { grid: "input", precision: "float16" },
        /grid \[12, 8, 2\] is read as the grid/,
      ],
    ];
    for (const [name, options, meaning, said] of readings) {
      await using model = await loadContender({ name, path: join(folder, `${name}.onnx`), options }, system, {
        threads: 1,
      });
      assert.match(model.facts.inferred.join("\n"), said);
      await assertFollowsFormula(model, { input_frames: 2, ...meaning }, name);
    }
  }));

Deno.test("a mean for every grid point is in the model's own order", () =>
  inFolder(async (folder) => {
    const source = `export default () => ({
      fairstep: { axes: "case,x,y,field", mean: Array.from({ length: ${STATE} }, (_, i) => i) },
      step: (states) => states.fill(0),
    });`;
    await using model = await loadSource(folder, "model.ts", source, system);
    const rollout = await model.contender.open({ cases: 1, frames: 1 });
    await rollout.start(new Float64Array(STATE));
    const expected = range(2).flatMap((f) =>
      range(ROWS).flatMap((y) => range(POINTS).map((x) => (x * ROWS + y) * 2 + f))
    );
    assertAtMost(maxDifference(await rollout.advance(1), expected), 0);
    assert.equal(model.facts.options.mean, `${STATE} numbers`);
  }));

Deno.test("a model that needs true past frames is never started without them", () =>
  inFolder(async (folder) => {
    const source =
      `export default () => ({ fairstep: { inputFrames: 2 }, step: (u) => u.subarray(u.length / 2) });`;
    await using model = await loadSource(folder, "model.ts", source, system);
    assert.equal(model.contender.pastFrames, 1);
    const rollout = await model.contender.open({ cases: 1, frames: 1 });
    await assert.rejects(rollout.start(new Float64Array(STATE)), /1 true past frames/);
  }));

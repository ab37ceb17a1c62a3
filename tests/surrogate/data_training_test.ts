import { join } from "node:path";
import { range } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { cpuEngine } from "../../surrogate/engines/cpu/cpu_engine.ts";
import { readModel, writeModel } from "../../surrogate/model_file.ts";
import { buildNetwork } from "../../surrogate/networks/catalogue.ts";
import { networkContender } from "../../surrogate/predict.ts";
import { dataPlan, learningRate } from "../../surrogate/training/data_plan.ts";
import { batchesOf } from "../../surrogate/training/examples.ts";
import { recipeFor } from "../../surrogate/training/recipe.ts";
import { train } from "../../surrogate/training/train.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { withSteps } from "../../systems/system.ts";
import { assert, assertAtMost, assertNear, meanSquareDifference } from "../assert.ts";
import { inFolder } from "../cli/run_cli.ts";
import { roll } from "../roll.ts";

const POINTS = 32;
const system = builtInSystem("burgers1d", { points: POINTS });
const engine = cpuEngine({ engine: "wasm", threads: 1 });
const smallNetwork = (history) => buildNetwork(system, `denseed:width=8,history=${history}`);

/** `valueAt(caseIndex, frame, point)` as training data. */
function dataOf(cases, steps, valueAt, fingerprint = "a") {
  return {
    record: { origin: "user", source: "a formula", cases, steps, seconds: null, fingerprint },
    read(caseIndex, first, frames) {
      assert.ok(caseIndex < cases && first >= 0 && first + frames <= steps + 1);
      return Float32Array.from(
        range(frames * POINTS),
        (i) => valueAt(caseIndex, first + Math.floor(i / POINTS), i % POINTS),
      );
    },
  };
}

/** Two waves that travel `speed` points a frame. No solver has a part in them, and they do not obey the system. */
const travelling = (speed) => (caseIndex, frame, point) => {
  const angle = 2 * Math.PI * (point - speed * frame) / POINTS;
  return Math.sin(angle + caseIndex) + Math.cos(3 * caseIndex) * Math.sin(2 * angle + 5 * caseIndex) / 2;
};

const recipeOn = ({ record }, network, choices) =>
  recipeFor(system, "quick", { given: record, network, ...choices });

Deno.test("an epoch deals every example once, with its own past and its own future", () => {
  const [cases, steps, unroll, history] = [5, 9, 2, 3];
  const numbered = dataOf(cases, steps, (caseIndex, frame) => 100 * caseIndex + frame);
  const request = { size: 4, steps: unroll, seed: 1, label: "test" };
  const batchAt = batchesOf(numbered, smallNetwork(history), request);
  const random = new Random(0);
  const newest = [];
  let forgetful = 0;
  for (const index of range(20)) {
    const { windows, targets } = batchAt(index, random);
    for (const [slot, window] of windows.entries()) {
      const seen = range(history).map((place) => window[place * POINTS]);
      const now = seen.at(-1);
      assert.deepEqual(range(unroll).map((step) => targets[(slot * unroll + step) * POINTS]), [
        now + 1,
        now + 2,
      ]);
      assert.deepEqual(seen, [now - 2, now - 1, now].map((frame) => Math.max(frame, seen[0])));
      assert.ok(seen[0] >= now - now % 100);
      if (now % 100 >= 2 && seen[0] > now - 2) forgetful++;
      newest.push(now);
    }
  }
  const all = range(cases).flatMap((caseIndex) => range(steps - 1).map((frame) => 100 * caseIndex + frame));
  const epochs = [newest.slice(0, 40), newest.slice(40)];
  for (const epoch of epochs) assert.deepEqual(epoch.toSorted((a, b) => a - b), all);
  assert.notDeepEqual(epochs[0], epochs[1]);
  assert.ok(forgetful > 0 && forgetful < 20);
});

Deno.test("APEBench's recipe has its published numbers, and hands them to the trainer", async () => {
  const recipe = recipeFor(system, "quick", { name: "apebench" });
  assert.deepEqual([recipe.cases, recipe.horizon, recipe.updates, recipe.swag], [50, 50, 10_000, null]);
  for (const [update, rate] of [[0, 0], [1000, 5e-4], [2000, 1e-3], [6000, 5e-4], [10_000, 0]]) {
    assertNear(learningRate(recipe, update), rate, 1e-12);
  }
  const plan = dataPlan(recipe, { system, network: smallNetwork(1), seed: 0 }, dataOf(50, 50, travelling(1)));
  assert.deepEqual([plan.head, plan.trainer.optimizer], [
    { kind: "state" },
    { kind: "adam", beta1: 0.9, beta2: 0.999 },
  ]);
  const updates = [];
  await plan.train.at(-1).run({ restart() {}, update: (update) => updates.push(update) });
  const { slots, steps, objective, clip, rate } = updates.at(-1);
  assert.deepEqual([slots.length, steps, objective.kind, clip], [20, 1, "mean-square", Infinity]);
  assert.equal(rate, learningRate(recipe, 9999));
});

Deno.test("a network learns the trajectories that it is handed, and its file says so", () =>
  inFolder(async (folder) => {
    const [data, network] = [dataOf(24, 12, travelling(0.5)), smallNetwork(1)];
    const model = await train(system, recipeOn(data, network, { updates: 600 }), engine, {
      network,
      data,
      seed: 1,
    });
    const unseen = (frame) => Float64Array.from(range(POINTS), (point) => travelling(0.5)(77, frame, point));
    const [frames] = await roll(networkContender(system, model, engine), system, unseen(0), 8);
    assertAtMost(meanSquareDifference(frames[7], unseen(8)), meanSquareDifference(unseen(0), unseen(8)) / 50);

    assert.deepEqual([model.sawSolverOutput, model.training.data, model.head.kind], [
      true,
      data.record,
      "increment",
    ]);
    const path = join(folder, "model.safetensors");
    await writeModel(path, model, system);
    assert.deepEqual(await readModel(path), model);
  }));

Deno.test("a step that changes the state altogether gets the state as its head", () => {
  const [data, network] = [dataOf(8, 1, travelling(9)), smallNetwork(1)];
  assert.deepEqual(dataPlan(recipeOn(data, network), { system, network, seed: 0 }, data).head, {
    kind: "state",
  });
});

Deno.test("training on data resumes to the same bits, but not on other data", () =>
  inFolder(async (folder) => {
    const [data, network] = [dataOf(6, 8, travelling(0.5)), smallNetwork(2)];
    const recipe = recipeOn(data, network, { updates: 160 });
    const run = (options) => train(system, recipe, engine, { network, data, seed: 1, ...options });
    const saving = { checkpoint: join(folder, "checkpoint"), checkpointSeconds: 0 };
    const startsAt = async (share, options = {}) => {
      const seen = [];
      const onProgress = (done, total) => {
        seen.push(done);
        if (done > share * total) throw new Error("broken off");
      };
      await assert.rejects(run({ ...saving, onProgress, ...options }), /broken off/);
      return seen[0];
    };
    assert.equal(await startsAt(0.3), 0);
    assert.equal(await startsAt(0, { data: dataOf(6, 8, travelling(0.4), "b") }), 0);
    assert.ok(await startsAt(0.98) > 0);
    const [resumed, unbroken] = [await run(saving), await run({})];
    assert.deepEqual([resumed.weights, resumed.posterior], [unbroken.weights, unbroken.posterior]);
  }));

Deno.test("residual training refuses to be handed trajectories", async () => {
  const options = { seed: 0, data: dataOf(2, 2, travelling(1)) };
  await assert.rejects(train(system, recipeFor(system, "smoke"), engine, options), /must not be given/);
});

Deno.test("the recipe follows the frames that are wanted, and refuses choices that clash", () => {
  const oneStep = withSteps(system, 1);
  const { horizon, unroll, cases } = recipeFor(oneStep, "quick", { loss: "data", examples: 700 });
  assert.deepEqual([horizon, unroll, cases], [1, 1, 700]);
  assert.equal(recipeFor(oneStep, "quick").horizon, 1);
  for (
    const [choices, message] of [
      [{ loss: "residual", name: "apebench" }, /--recipe apebench with --loss residual/],
      [{ loss: "data", name: "paper" }, /--loss data with --recipe paper/],
      [{ examples: 5 }, /--examples for the tuned recipe/],
      [{ loss: "data", discretisation: "upwind" }, /--stencils for the data recipe/],
      [{ loss: "data", unroll: 2 }, /--unroll 2: the trajectories end after step 1/],
      [{ given: { cases: 2, steps: 2 }, examples: 5 }, /--examples with --data/],
    ]
  ) assert.throws(() => recipeFor(oneStep, "quick", choices), message);
});

Deno.test("under either loss, a network too wide for SOAP gets Adam, and mlp a rate that it bears", () => {
  for (const loss of ["residual", "data"]) {
    const recipeOf = (text, choices) =>
      recipeFor(system, "quick", { loss, network: buildNetwork(system, text), ...choices });
    assert.deepEqual(["resnet", "resnet:width=300"].map((text) => recipeOf(text).optimizer), [
      "soap",
      "adam",
    ]);
    assertAtMost(recipeOf("mlp:modes=8").rate, 3e-3);
    assert.equal(recipeOf("mlp:modes=8", { rate: 0.1 }).rate, 0.1);
  }
});

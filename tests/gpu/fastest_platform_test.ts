import { describeAdapter } from "../../runtime/devices/webgpu_adapter.ts";
import { fastestPlatform } from "../../suites/platform/fastest_platform.ts";
import type { Platform, Work } from "../../suites/platform/platform.ts";
import { timeWork } from "../../suites/platform/time_work.ts";
import { denseed } from "../../surrogate/networks/denseed.ts";
import { recipeFor } from "../../surrogate/training/recipe.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { assert } from "../assert.ts";
import { open } from "./devices.ts";
import { SMALL } from "./small_work.ts";

const BURGERS = builtInSystem("burgers2d");
const LARGE: Work = { kind: "train", system: BURGERS, network: denseed(BURGERS), cases: 128 };

/** A stand-in for a device on which any work takes `seconds`. */
const taking = (name: string, kind: string, seconds: number) =>
  ({ name, device: { kind }, seconds }) as unknown as Platform;
const found = (platform: Platform) => ({
  name: platform.name,
  software: false,
  open: () => Promise.resolve(platform),
});
const among = (...candidates: ReturnType<typeof found>[]) =>
  fastestPlatform(
    taking("native", "CPU", 1),
    LARGE,
    () => Promise.resolve(candidates),
    (platform) => Promise.resolve(Reflect.get(platform, "seconds")),
  );

Deno.test("auto does not look for a GPU when the work is small", async () => {
  const { platform, reason } = await fastestPlatform(
    taking("native", "CPU", 1),
    { ...LARGE, system: SMALL, network: denseed(SMALL), cases: 4 },
    () => assert.fail("looked"),
  );
  assert.deepEqual([platform.name, reason], ["native", "the work is too small for a GPU"]);
});

Deno.test("auto takes the GPU that wins the trial, and gives the figures", async () => {
  const { platform, reason } = await among(
    found(taking("tensorflow", "GPU", 0.25)),
    found(taking("webgpu", "GPU", 0.5)),
  );
  assert.equal(platform.name, "tensorflow");
  assert.match(reason, /tensorflow ran at 4.0× the speed of native.*webgpu ran at 2.0×/);
});

Deno.test("auto stays on the CPU when a GPU is slower or barely faster", async () => {
  for (const seconds of [3, 0.9]) {
    assert.equal((await among(found(taking("webgpu", "GPU", seconds)))).platform.name, "native");
  }
});

Deno.test("auto never opens a software adapter, and passes over an engine that fails or has no GPU", async () => {
  const { platform, reason } = await among(
    { name: "webgpu", software: true, open: () => assert.fail("opened") },
    { name: "webgpu", software: false, open: () => Promise.reject(new Error("no network")) },
    found(taking("tensorflow", "CPU", 0.01)),
  );
  assert.equal(platform.name, "native");
  assert.match(reason, /^webgpu has only a software GPU; .*\(no network\); .*\(it sees no GPU\)$/);
});

Deno.test("a software adapter is known by its flag or by its name", () => {
  const software = (description: string, isFallbackAdapter = false) =>
    describeAdapter({ description, vendor: "0", isFallbackAdapter }).software;
  assert.ok(software("llvmpipe (LLVM 15.0.6, 256 bits)") && software("Microsoft Basic Render Driver"));
  assert.ok(software("SwiftShader Device (Subzero)") && software("", true));
  assert.ok(!software("NVIDIA GeForce GTX 1080 Ti") && !software("Apple M2"));
});

Deno.test("both kinds of trial run on a real engine", async () => {
  const { engine } = await open("wasm");
  for (const kind of ["train", "predict"] as const) {
    const seconds = await timeWork(engine, { kind, system: SMALL, network: denseed(SMALL), cases: 3 });
    assert.ok(seconds > 0 && Number.isFinite(seconds));
  }
});

Deno.test("a training trial takes the recipe's own head, loss, optimiser and unrolling", async () => {
  const { engine } = await open("wasm");
  const seenWith = async (choices) => {
    const seen = {};
    const openTrainer = async (spec) => {
      const trainer = await engine.openTrainer(spec);
      const update = trainer.update.bind(trainer);
      return Object.assign(trainer, { update: (given) => update(Object.assign(seen, spec, given) && given) });
    };
    const recipe = recipeFor(SMALL, "quick", choices);
    await timeWork({ openTrainer }, {
      kind: "train",
      system: SMALL,
      network: denseed(SMALL),
      cases: 2,
      recipe,
    });
    return seen;
  };
  const tuned = await seenWith({});
  assert.deepEqual([tuned.optimizer.kind, tuned.objective.kind, tuned.steps], ["soap", "rms", 2]);
  assert.deepEqual(tuned.longWaves, recipeFor(SMALL, "quick").longWaves);
  assert.notDeepEqual(tuned.network, denseed(SMALL));
  const paper = await seenWith({ name: "paper" });
  assert.deepEqual([paper.optimizer.kind, paper.objective.kind, paper.batchStatistics], [
    "adam",
    "posterior",
    true,
  ]);
  assert.ok((await seenWith({ loss: "data" })).targets.length > 0);
});

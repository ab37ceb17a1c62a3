import { cpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { groundTruth } from "../../suites/accuracy/truth.ts";
import { Cache } from "../../suites/cache.ts";
import { compareAtEqualAccuracy } from "../../suites/cost/equal_accuracy.ts";
import { cpuPlatform } from "../../suites/platform/cpu_platform.ts";
import type { Platform } from "../../suites/platform/platform.ts";
import { Stages } from "../../suites/study/stages.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { assert } from "../assert.ts";
import { inFolder } from "../cli/run_cli.ts";
import { scoresWith } from "./fixtures.ts";

Deno.test("on a GPU engine the finalists run there and on the CPU, and are chosen without the test cases", () =>
  inFolder(async (folder) => {
    const system = builtInSystem("burgers1d", { points: 64, nu: 0.02 }),
      cpu = cpuPlatform(cpuTarget("wasm", 1));
    // The CPU under a GPU's name and limits.
    const platform: Platform = {
      ...cpu,
      name: "webgpu",
      supports: ({ precision }) => precision === "float32",
    };
    const caseSet = async (set: "test" | "selection", seed: number) => {
      const size = { cases: 2, steps: 10, batch: 2 };
      return {
        ...size,
        system,
        truth: await groundTruth(system, cpu.cpu, new Cache(folder), { ...size, seed, set }),
      };
    };
    const compare = async (testSeed: number) => {
      const target = scoresWith([1e-4, 1e-4]),
        sizes = { ladder: "least", samples: 2, sampleSeconds: 1e-3 } as const;
      const result = {
        id: "user:a",
        role: "user",
        label: "a",
        engine: null,
        scores: target,
        timings: {},
      } as const;
      const caseSets = { selection: await caseSet("selection", 0), test: await caseSet("test", testSeed) };
      const setup = { ...caseSets, platform, sizes, timedSteps: 10, stages: new Stages("test") };
      return compareAtEqualAccuracy(setup, [{ result, target, trainingSeconds: null }]);
    };
    const { contenders, ladder } = await compare(0), ids = contenders.map(({ id }) => id);
    const onGpu = contenders.filter(({ engine }) => engine === "webgpu");
    assert.ok(onGpu.length > 0);
    for (const { id, setting, timings } of onGpu) {
      assert.deepEqual([setting!.precision, Object.keys(timings)], ["float32", ["single", "batch"]]);
      assert.ok(ids.includes(id.replace("webgpu", "wasm")));
    }
    const other = await compare(1);
    assert.deepEqual([other.ladder, other.contenders.map(({ id }) => id)], [ladder, ids]);
    assert.notDeepEqual(other.contenders.at(-1)!.scores, contenders.at(-1)!.scores);
  }));

Deno.test("a tie that hangs on the choice of solver takes more selection cases, and a clear verdict does not", () =>
  inFolder(async (folder) => {
    const system = builtInSystem("burgers1d", { points: 64, nu: 0.02 });
    const platform = cpuPlatform(cpuTarget("wasm", 1));
    const caseSet = async (set: "test" | "selection", cases: number) => {
      const size = { cases, steps: 10, batch: 2 };
      const truth = await groundTruth(system, platform.cpu, new Cache(folder), { ...size, seed: 0, set });
      return { ...size, system, truth };
    };
    const compare = async (errors: number[], seconds: number) => {
      const timings = { single: { samples: [seconds], seconds: { value: seconds }, selfReported: true } };
      const result = {
        id: "user:a",
        role: "user",
        label: "a",
        scores: scoresWith([1e-3, 1e-3]),
        timings,
      } as never;
      const scoreMoreSelection = () => Promise.resolve(scoresWith(Array(8).fill(1e-3)));
      const { verdicts: [verdict], ladder, warnings } = await compareAtEqualAccuracy({
        platform,
        sizes: { ladder: "least", samples: 2, sampleSeconds: 1e-3 },
        fixedBatch: 2,
        test: await caseSet("test", 2),
        selection: await caseSet("selection", 3),
        moreSelection: { cases: 8, open: () => caseSet("selection", 8) },
        timedSteps: 10,
        stages: new Stages("test"),
      }, [{ result, target: scoresWith(errors), trainingSeconds: null, scoreMoreSelection }]);
      const isWarned = warnings.some(({ kind }) => kind === "few-selection-cases");
      return [verdict.outcome, verdict.selectionCases, ladder.cases, isWarned];
    };
    // No solver matches the resamples in which the exact case leads, so three cases cannot rule out a win.
    assert.deepEqual(await compare([0, 1e-3, 1e-3], 100), ["solver", 8, 8, false]);
    assert.deepEqual(await compare([1e-3, 1e-3, 1e-3], 1e-12), ["surrogate", 3, 3, true]);
  }));

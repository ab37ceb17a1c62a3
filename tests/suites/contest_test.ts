import { cpuPlatform } from "../../gpu/cpu_platform.ts";
import type { Platform } from "../../gpu/platform.ts";
import { cpuTarget } from "../../kernels/cpu_target.ts";
import { Cache } from "../../suites/cache.ts";
import { holdContest } from "../../suites/contest.ts";
import { Stages } from "../../suites/stages.ts";
import { groundTruth } from "../../suites/truth.ts";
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
    const course = async (set: "test" | "selection", seed: number) => {
      const size = { cases: 2, steps: 10, batch: 2 };
      return {
        ...size,
        system,
        truth: await groundTruth(system, cpu.cpu, new Cache(folder), { ...size, seed, set }),
      };
    };
    const contest = async (testSeed: number) => {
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
      const courses = { selection: await course("selection", 0), test: await course("test", testSeed) };
      const arena = { ...courses, platform, sizes, timedSteps: 10, stages: new Stages("test") };
      return holdContest(arena, [{ result, target, trainingSeconds: null }]);
    };
    const { contenders, ladder } = await contest(0), ids = contenders.map(({ id }) => id);
    const onGpu = contenders.filter(({ engine }) => engine === "webgpu");
    assert.ok(onGpu.length > 0);
    for (const { id, setting, timings } of onGpu) {
      assert.deepEqual([setting!.precision, Object.keys(timings)], ["float32", ["single", "batch"]]);
      assert.ok(ids.includes(id.replace("webgpu", "wasm")));
    }
    const other = await contest(1);
    assert.deepEqual([other.ladder, other.contenders.map(({ id }) => id)], [ladder, ids]);
    assert.notDeepEqual(other.contenders.at(-1)!.scores, contenders.at(-1)!.scores);
  }));

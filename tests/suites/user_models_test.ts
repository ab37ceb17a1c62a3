import { copyFileSync, existsSync } from "node:fs";
import { join } from "node:path";
import { cpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { groundTruth } from "../../suites/accuracy/truth.ts";
import { Cache } from "../../suites/cache.ts";
import { finishedJobs } from "../../suites/results/job_queries.ts";
import { heaviestWork } from "../../suites/study/job_context.ts";
import { runStudy } from "../../suites/study/run_study.ts";
import { makeSettings } from "../../suites/study/settings.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { assert, assertNear, meanSquareDifference } from "../assert.ts";
import { inFolder, refuses, runCli } from "../cli/run_cli.ts";
import { projectPath } from "../needs.ts";

const SMOKE = ["all", "--system", "ks", "--profile", "smoke", "--threads", "1"];

function writeModels(folder, sources) {
  return Object.entries(sources).map(([name, source]) => {
    Deno.writeTextFileSync(join(folder, name), source);
    return { name, path: join(folder, name) };
  });
}

Deno.test("a model that fails at any stage leaves a hole, and the others keep their results", () =>
  inFolder(async (cwd) => {
    const models = writeModels(cwd, {
      "at_once.ts": 'export default () => ({ step() { throw new Error("first boom"); } });',
      "later.ts":
        'let n = 0; export default () => ({ step(u) { if (++n > 50) throw new Error("late boom"); return u; } });',
      // Scoring takes 400 steps, and timing many more.
      "timed.ts":
        'let n = 0; export default () => ({ step(u) { if (++n > 600) throw new Error("last boom"); return u; } });',
    });
    copyFileSync(projectPath("models/ks.safetensors"), join(cwd, "ours.safetensors"));
    const given = [...models.flatMap(({ name }) => ["--model", name]), "--model", "good=ours.safetensors"];
    const { code, stdout, stderr } = await runCli(
      [...SMOKE, "--network", "none", ...given, "--batch", "3", "--json", "--quiet"],
      { cwd },
    );
    assert.equal(code, 1, stderr);
    const [job] = JSON.parse(stdout).jobs;
    assert.deepEqual(job.failures.map(({ id, stage }) => [id, stage]), [
      ["user:at_once.ts", "loading"],
      ["user:later.ts", "scoring"],
      ["user:timed.ts", "timing"],
    ]);
    for (const { label, error, traceback } of job.failures) {
      assert.match(error, /boom/);
      assert.ok(traceback.includes(label), traceback);
      assert.ok(stderr.includes(traceback));
      assert.ok(Deno.readTextFileSync(join(cwd, "fairstep-results", "report.md")).includes("boom"));
    }
    assert.deepEqual([...new Set(job.contenders.map(({ role }) => role))].slice(0, 3), [
      "user",
      "persistence",
      "paper-solver",
    ]);
    assert.deepEqual(job.verdicts.map(({ surrogate }) => surrogate), ["user:good", "user:good"]);
    assert.ok(job.verdicts[0].trainingSeconds > 0);
    assert.deepEqual([...new Set(job.contenders.flatMap(({ timings }) => timings.batch?.cases ?? []))], [3]);

    assert.deepEqual([job.model, job.networks, job.uncertainty], [null, [], null]);
    assert.ok(!existsSync(join(cwd, "fairstep-results", "models")));
    assert.doesNotMatch(stderr, /done in|Engine/);
  }));

Deno.test("a model with a history gets true frames, and every contender starts after them", () =>
  inFolder(async (folder) => {
    // Each step repeats the oldest of three frames, so the rollout is frames 0, 1, 2, 0, 1, 2 and so on.
    const [model] = writeModels(folder, {
      "cycle.ts": `export default ({ points }) => ({
        step: (windows, cases) => Array.from({ length: cases * points }, (_, i) => windows[3 * i - 2 * (i % points)]),
      });`,
    });
    const models = [{ ...model, options: { "input-frames": "3" } }];
    const settings = await makeSettings({
      systems: ["ks"],
      profile: "smoke",
      threads: 1,
      networks: [],
      models,
    });
    const results = await runStudy(settings, { out: folder });
    const [job] = finishedJobs(results);
    assert.equal(job?.about.inputFrames, 3, results.jobs[0].error);

    const { cases, steps, batch } = settings.systems[0].sizes;
    const request = { seed: 0, set: "test", cases, steps: steps + 2, batch };
    const truth = await groundTruth(builtInSystem("ks"), cpuTarget("auto", 1), new Cache(folder), request);
    const frames = [await truth.initial(1, 1)];
    for (let frame = 1; frame <= steps + 2; frame++) frames.push((await truth.read(1, frame, 1)).slice());
    const errorOf = (predict) =>
      frames.slice(3).reduce((total, frame, i) => total + meanSquareDifference(frame, predict(i)), 0) / steps;
    const scored = (id) => job.contenders.find((contender) => contender.id === id).scores.mse.perCase[1];
    assertNear(scored("user:cycle.ts") / errorOf((i) => frames[i % 3]), 1, 1e-4);
    assertNear(scored("persistence") / errorOf(() => frames[2]), 1, 1e-4);
    // A solver that started two frames early would be about as far off as those two frames are apart.
    assert.ok(scored("paper-solver") < meanSquareDifference(frames[0], frames[2]) / 10);

    assert.deepEqual(
      job.warnings.filter(({ kind }) => kind === "bad-first-step").map(({ contender }) => contender),
      ["user:cycle.ts"],
    );
    assert.equal(job.contenders[0].source.facts.options["input-frames"], "3");
  }));

Deno.test("flags that leave nothing to judge, or nothing to train, are refused", () =>
  inFolder(async (cwd) => {
    writeModels(cwd, { "short.ts": "export default () => ({ step: () => [1] });" });
    const none = [...SMOKE, "--network", "none"];
    await refuses(none, /none without a --model/, { cwd });
    await refuses([...none, "--network", "denseed"], /none with --network denseed/, { cwd });
    await refuses([...none, "--model", "short.ts", "--seeds", "2"], /--seeds with --network none/, { cwd });
    await refuses([...SMOKE, "--model", "short.ts"], /Cannot use the model .*short\.ts/, { cwd });
    assert.ok(!existsSync(join(cwd, "fairstep-results")));
  }));

Deno.test("the engine is chosen by the batch of the recipe that will be trained", async () => {
  const system = builtInSystem("ks");
  const batchOf = async (request) => {
    const settings = await makeSettings({ systems: ["ks"], ...request });
    return heaviestWork(settings, system, settings.systems[0].sizes).cases;
  };
  // The paper trains on mini-batches of 256.
  assert.equal(await batchOf({ profile: "paper" }), 256);
  assert.equal(await batchOf({ profile: "paper", recipe: "tuned" }), await batchOf({ profile: "quick" }));
  assert.notEqual(await batchOf({ profile: "quick" }), 256);
});

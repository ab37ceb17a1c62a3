import { cpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { Random } from "../../runtime/support/random.ts";
import { solverContender } from "../../solvers/solver.ts";
import { scoreContender } from "../../suites/accuracy/roll_out.ts";
import { groundTruth, truthWarnings } from "../../suites/accuracy/truth.ts";
import { Cache } from "../../suites/cache.ts";
import { judgeTrajectories } from "../../suites/cost/judge_trajectories.ts";
import { finishedJobs } from "../../suites/results/job_queries.ts";
import { fitScale } from "../../suites/uncertainty/calibrate.ts";
import type { EnsembleSource } from "../../suites/uncertainty/ensemble_source.ts";
import { scoreEnsemble } from "../../suites/uncertainty/score_ensemble.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { systemOf } from "../../systems/definition.ts";
import { assert, assertAtMost, assertNear } from "../assert.ts";
import { inFolder } from "../cli/run_cli.ts";
import { truthContender } from "../truth_contender.ts";

const system = builtInSystem("ks"), target = cpuTarget("auto", 1);

Deno.test("stored truth reads back as the solver made it, across files and blocks", () =>
  inFolder(async (folder) => {
    // Three cases in batches of two leave a part-filled file, and 2800 steps a part-filled block.
    const caseSet = { system, cases: 3, steps: 2800, batch: 2 };
    const truth = await groundTruth(system, target, new Cache(folder), { ...caseSet, seed: 0, set: "test" });
    const scores = await scoreContender(truthContender(system, target), { ...caseSet, truth }, {
      headlineOnly: true,
    });
    assertAtMost(scores.mse.mean!, 1e-14);
    const whole = (await truth.read(1, 1, 2800)).slice();
    assert.deepEqual(await truth.read(1, 2700, 50), whole.subarray(2699 * 96, 2749 * 96));
    await assert.rejects(async () => await truth.read(1, 2800, 2), /frame 2801/);
  }));

Deno.test("a study's truth is refined, says how far, and comes back from the cache the same", () =>
  inFolder(async (folder) => {
    // The default first setting is too coarse for this front.
    const steep = systemOf({
      name: "steep",
      parameters: { length: 1, points: 32, dt: 0.01 },
      equation: () => ({ u: [[-1, "u", "u_x"], [0.004, "u_xx"]] }),
    });
    const wasm = cpuTarget("wasm", 1);
    const request = { seed: 0, set: "selection", cases: 3, steps: 20, batch: 2 } as const;
    const truth = await groundTruth(steep, wasm, new Cache(folder), request);
    assert.deepEqual([truth.record.convergence.converged, truthWarnings(truth.record, steep)], [true, []]);
    const fine = {
      scheme: "rk4",
      discretisation: "central10-skew",
      points: 1024,
      dt: 5e-5,
      precision: "float64",
    };
    const { mse } = await scoreContender(solverContender(steep, fine, wasm), {
      ...request,
      system: steep,
      truth,
    });
    assertAtMost(mse.mean, 1e-13);

    const again = await groundTruth(
      steep,
      wasm,
      new Cache(folder),
      request,
      () => assert.fail("it solved again"),
    );
    assert.deepEqual([again.record, await again.read(2, 1, 20)], [truth.record, await truth.read(2, 1, 20)]);
    const missed = { ...truth.record, convergence: { ...truth.record.convergence, converged: false } };
    assert.match(truthWarnings(missed, steep)[0].message, /not converged.*truth\(\)/);
  }));

Deno.test("a user's trajectories get a verdict from their own time", () =>
  inFolder(async (folder) => {
    const set = { seed: 0, set: "test", cases: 4, steps: 40, batch: 2 } as const;
    const stored = await groundTruth(system, target, new Cache(folder), set);
    const read = async (caseIndex: number, first: number, frames: number) => {
      const truth =
        await (first === 0 ? stored.initial(caseIndex, 1) : stored.read(caseIndex, first, frames));
      return { truth, prediction: truth.map((value) => 1.01 * value) };
    };
    const input = { name: "mine", cases: 4, steps: 40, read, engine: "wasm", threads: 1 };
    // Judged by MSE, since a valid time cannot tell contenders apart in so few steps.
    const calm = { ...system, chaotic: false };
    const [job] = finishedJobs(await judgeTrajectories(calm, { ...input, seconds: 1e3, trainingSeconds: 5 }));
    const [{ solver, speedUp, breakEven, selfReported }] = job.verdicts;
    assertNear(job.contenders[0].scores.extra!.nrmse.median!, 0.01, 1e-6);
    assert.deepEqual([job.verdicts.length, selfReported, breakEven, speedUp!.high! < 1], [
      1,
      true,
      "never",
      true,
    ]);
    assertAtMost(
      job.ladder!.rungs.find(({ id }) => id === solver)!.accuracy!,
      job.ladder!.targets["user:mine"]!,
    );
    assert.deepEqual([job.ladder!.reachedBelow, job.ladder!.cases], [true, 2]);

    assert.equal(finishedJobs(await judgeTrajectories(calm, input))[0].ladder, null);
    await assert.rejects(judgeTrajectories(calm, { ...input, cases: 1, seconds: 1 }), /at least 2/);
  }));

Deno.test("a σ three times too small is found out, scaled, and scored both ways", async () => {
  const random = new Random(5),
    filled = (frames: number, value: () => number) => Float32Array.from({ length: frames * 96 }, value);
  const truth = {
    initial: () => Promise.resolve(new Float64Array(96)),
    read: (_: number, __: number, frames: number) => Promise.resolve(filled(frames, () => 1)),
  };
  const opens = <T>(advance: (frames: number) => T) => () =>
    Promise.resolve({
      start: () => Promise.resolve(),
      advance: (frames: number) => Promise.resolve(advance(frames)),
      close() {},
    });
  const source: EnsembleSource = {
    members: 2,
    open: opens((frames) => ({
      mean: filled(frames, () => random.normal(1, 0.3)),
      deviation: filled(frames, () => 0.1),
      draws: filled(2 * frames, () => 1).fill(NaN, -1),
    })),
  };
  const caseSet = { system, truth, cases: 2, steps: 250, batch: 1 },
    scale = (await fitScale(source, caseSet))!;
  assertNear(scale, 3, 0.06);

  const network = { open: opens((frames) => filled(frames, () => 0.75)) };
  const { uncertainty } = await scoreEnsemble(
    source,
    { scale, cases: 2, steps: 200, draws: 2 },
    network,
    caseSet,
  );
  assertNear(uncertainty.raw.coverage.mean!, 0.4865, 0.01);
  assertNear(uncertainty.scaled.coverage.mean!, 0.95, 0.006);
  assertNear(uncertainty.scaled.crps.mean!, 0.3 / Math.sqrt(Math.PI), 0.003);
  assert.deepEqual([uncertainty.steps, uncertainty.divergedDraws, uncertainty.networkMae], [200, 2, 0.25]);
  assert.equal(uncertainty.spread.spread.at(-1), 0.1);
  assertNear(uncertainty.spread.error.at(-1)!, 0.3, 0.06);
});

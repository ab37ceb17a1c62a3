import { existsSync } from "node:fs";
import { join } from "node:path";
import { cpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { groundTruth } from "../../suites/accuracy/truth.ts";
import { Cache } from "../../suites/cache.ts";
import { finishedJobs, paretoFront, seedSpread } from "../../suites/results/job_queries.ts";
import type { FinishedJob } from "../../suites/results/results.ts";
import { readResults } from "../../suites/results/results_file.ts";
import { inJobContext } from "../../suites/study/job_context.ts";
import { jobRecordPath, mergeJobs, readJobRecord } from "../../suites/study/job_records.ts";
import { retime } from "../../suites/study/retime.ts";
import { claimRunFolder } from "../../suites/study/run_folder.ts";
import { runJob } from "../../suites/study/run_job.ts";
import { runStudy } from "../../suites/study/run_study.ts";
import { makeSettings, planJobs } from "../../suites/study/settings.ts";
import { ensembleSource } from "../../suites/uncertainty/ensemble_source.ts";
import { scoreEnsemble } from "../../suites/uncertainty/score_ensemble.ts";
import { cpuEngine } from "../../surrogate/engines/cpu/cpu_engine.ts";
import { readModel } from "../../surrogate/model_file.ts";
import { networkContender } from "../../surrogate/predict.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { assert, assertAtMost, assertNear } from "../assert.ts";
import { inFolder } from "../cli/run_cli.ts";

/** All of a job that no clock has touched. */
function scoresOf({ contenders, uncertainty, ladder, examples, truth }: FinishedJob) {
  const scores = contenders.map(({ id, scores, stability }) => ({ id, scores, stability }));
  return JSON.parse(JSON.stringify({ scores, uncertainty, ladder, examples, truth }));
}

Deno.test("a study", (t) =>
  inFolder(async (folder) => {
    const settings = await makeSettings({ systems: ["ks"], profile: "smoke", seeds: 2, threads: 1 });
    const [out, other] = [join(folder, "run"), join(folder, "other")], jobs = planJobs(settings);
    const results = await runStudy(settings, { out }), [first, second] = finishedJobs(results);
    assert.deepEqual(results.jobs.map((job) => job.status === "done" || job.error), [true, true]);
    const byId = Object.fromEntries(first.contenders.map((contender) => [contender.id, contender]));

    await t.step("scores every kind of contender, and the loss's own scheme beats no change", () => {
      assert.deepEqual(
        [...new Set(first.contenders.map(({ role }) => role))],
        ["network", "ensemble", "persistence", "implicit", "paper-solver", "solver"],
      );
      assertAtMost(byId.implicit.scores.mse.median!, byId.persistence.scores.mse.median! / 10);
      assertAtMost(first.truth.ownError!.mse!, 1e-10);
      assert.equal(byId.network.stability!.steps, 200);
    });

    await t.step("gives verdicts by solvers that matched on the selection cases", () => {
      assert.equal(first.verdicts.length, 4);
      for (const { surrogate, solver, workload, speedUp } of first.verdicts) {
        assert.ok(
          first.ladder!.rungs.find(({ id }) => id === solver)!.accuracy! >= first.ladder!.targets[surrogate]!,
        );
        const seconds = (id: string) => byId[id].timings[workload]!.seconds.value!;
        assert.equal(speedUp!.value, seconds(solver!) / seconds(surrogate));
        assert.ok(paretoFront(first, workload).length > 0);
      }
    });

    await t.step("stores the scale on σ in the model", async () => {
      const { posterior } = await readModel(join(out, "models", "ks.safetensors"));
      assert.equal(posterior!.calibration!.scale, first.uncertainty!.scale);
    });

    await t.step("scores each case's draws alike however the cases are batched", async () => {
      const system = builtInSystem("ks"), target = cpuTarget("auto", 1), engine = cpuEngine(target);
      const model = await readModel(join(out, "models", "ks.safetensors")), size = { cases: 3, steps: 20 };
      const truth = await groundTruth(system, target, new Cache(folder), {
        ...size,
        batch: 2,
        seed: 0,
        set: "test",
      });
      const source = ensembleSource(system, model, engine, { draws: 3, seed: 0 });
      const scored = async (batch: number) => {
        const caseSet = { ...size, system, truth, batch }, network = networkContender(system, model, engine);
        const { scores, uncertainty } = await scoreEnsemble(source, undefined, network, caseSet);
        return [
          ...scores.mse.perCase,
          ...uncertainty.raw.crps.perCase,
          ...uncertainty.drawSpectrum.deviation.slice(1, 9),
        ];
      };
      const [partFilled, oneByOne] = [await scored(2), await scored(1)];
      partFilled.forEach((value, i) => assertNear(value! / oneByOne[i]!, 1, 1e-2));
    });

    await t.step("trains another network for each seed, on the same cases", () => {
      assert.equal(first.truth.casesKey, second.truth.casesKey);
      assert.notDeepEqual(first.contenders[0].scores.mse, second.contenders[0].scores.mse);
      assert.deepEqual(seedSpread(results).map(({ contender, seeds }) => [contender, seeds]), [
        ["network", [0, 1]],
        ["ensemble", [0, 1]],
      ]);
    });

    await t.step("can be timed again", async () => {
      const ids = ["network", "ensemble", first.verdicts[0].solver!];
      const sampling = { samples: 3, sampleSeconds: 0.001 };
      const timings = await inJobContext(settings, first, { out, sampling }, (context) =>
        retime(context, first, ids));
      assert.deepEqual(Object.keys(timings), ids);
      assert.notDeepEqual(timings.network.batch!.samples, byId.network.timings.batch!.samples);
    });

    await t.step("gives the same bits without the cache, as a job on its own", async () => {
      const alone = await runJob(settings, jobs[0], { out: other, fresh: true }) as FinishedJob;
      assert.deepEqual(scoresOf(alone), scoresOf(first));
      assert.notEqual(alone.model!.training!.seconds, first.model!.training!.seconds);
    });

    await t.step(
      "merges with a hole where a job is missing, and trusts no stale or damaged record",
      async () => {
        assert.deepEqual(
          (await mergeJobs(settings, other)).jobs.map(({ status }) =>
            status
          ),
          [
            "done",
            "failed",
          ],
        );
        assert.equal(await readJobRecord({ ...settings, threads: 2 }, jobs[0], other), undefined);
        const path = jobRecordPath(jobs[0], other), text = Deno.readTextFileSync(path);
        Deno.writeTextFileSync(path, text.replace('"diverged":0', '"diverged":1'));
        assert.equal(await readJobRecord(settings, jobs[0], other), undefined);
        Deno.writeTextFileSync(path, text);
      },
    );

    await t.step("keeps finished jobs when another fails, and then runs only that one", async () => {
      const kept = await readJobRecord(settings, jobs[0], other);
      const obstacle = join(other, second.model!.file);
      Deno.mkdirSync(obstacle);
      const [, failed] = (await runStudy(settings, { out: other })).jobs;
      assert.match(failed.status === "failed" ? failed.error : "", /Cannot write/);
      Deno.removeSync(obstacle);
      const resumed = finishedJobs(await runStudy(settings, { out: other }));
      assert.deepEqual([resumed[0], scoresOf(resumed[1])], [kept, scoresOf(second)]);
      assert.ok(!existsSync(join(other, "jobs")));
    });

    await t.step("is kept when another run takes its folder", async () => {
      const earlier = (await claimRunFolder(out, false))!;
      assert.deepEqual(await readResults(earlier), JSON.parse(JSON.stringify(results)));
      assert.ok(existsSync(join(earlier, second.model!.file)));
    });

    await t.step("is refused by name once its file is damaged", async () => {
      const path = join(out, "results.json"), text = Deno.readTextFileSync(path);
      const damaged = [
        [text.slice(0, 1000), /cut short/],
        ["null", /did not write it/],
        [text.replace("results/1", "results/2"), /Update fairstep/],
        [text.replace('"perCase"', '"gone"'), /damaged at jobs\[0\]\.contenders\[0\]\.scores\.mse\.perCase/],
      ] as const;
      for (const [content, message] of damaged) {
        Deno.writeTextFileSync(path, content);
        await assert.rejects(readResults(out), message);
      }
    });
  }));

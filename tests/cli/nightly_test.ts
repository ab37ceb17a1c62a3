import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { cacheFolder } from "../../runtime/support/cache_folder.ts";
import { finishedJobs } from "../../suites/results/job_queries.ts";
import type { FinishedJob } from "../../suites/results/results.ts";
import { readResults, writeResults } from "../../suites/results/results_file.ts";
import { GRADIENT_FAULTS } from "../../tools/fault_injection/faults.ts";
import { TreeCopy } from "../../tools/fault_injection/tree_copy.ts";
import { textOf } from "../../tools/fault_injection/trial.ts";
import { assert } from "../assert.ts";
import { CHROMIUM, inBrowser } from "../reports/browser.ts";
import { refuses, runCli, succeeds } from "./run_cli.ts";

Deno.test("nightly and compare, on real runs", async (t) => {
  using tree = new TreeCopy();
  const cwd = tree.path(), history = tree.path("history"), out = tree.path("night");
  const nightly = async (...more: string[]) => {
    const study = [
      "--system",
      "ks",
      "--profile",
      "smoke",
      "--threads",
      "1",
      "--machine",
      "../<a>",
      "--out",
      out,
    ];
    const { code, stdout, stderr } = await tree.spawn(
      ["nightly", ...study, "--history", history, ...more],
      cacheFolder(),
    )
      .output();
    return { code, stdout: textOf(stdout), stderr: textOf(stderr) };
  };

  await t.step("the first night starts a baseline and writes every output", async () => {
    const { code, stdout, stderr } = await nightly();
    assert.equal(code, 0, stderr);
    assert.match(stdout, /starts the baseline/);
    assert.deepEqual(readdirSync(history), ["_a_"]);
    for (
      const name of [
        "summary.md",
        "trend.html",
        "findings.csv",
        "junit.xml",
        "github-benchmark.json",
        "bencher.json",
      ]
    ) {
      assert.ok(existsSync(join(out, name)), name);
    }
    await writeResults(tree.path("before"), await readResults(out));
  });

  await t.step("a wrong gradient fails the night, which can then be accepted", async () => {
    const suite = join(history, "_a_", readdirSync(join(history, "_a_"))[0]);
    await Deno.writeTextFile(join(suite, "broken.json"), "{");
    using _fault = tree.plant(GRADIENT_FAULTS[0]);
    const { code, stdout, stderr } = await nightly();
    assert.equal(code, 1, stderr);
    assert.match(
      stdout,
      /Likely cause:.*The gradient has changed[^]*Training.*gradient at fixed weights.*changed/,
    );
    assert.doesNotMatch(stdout, /loss at fixed weights|ks-seed0/);
    assert.match(stdout, /skipped the history file .*broken\.json[^]*--accept/);
    await succeeds(["nightly", "--history", history, "--machine", "../<a>", "--accept"]);
    assert.equal(readdirSync(suite).filter((name) => name.endsWith(".accepted")).length, 1);
  });

  await t.step({
    name: "the trend page works offline at a phone's width",
    ignore: !CHROMIUM,
    fn: () =>
      inBrowser(async (open, complaints) => {
        const page = await open(join(out, "trend.html"), { width: 375, scheme: "dark" });
        assert.ok(await page.evaluate("document.documentElement.scrollWidth <= 375"));
        assert.ok((await page.$$("svg[role=img]")).length >= 8);
        assert.deepEqual(complaints, []);
      }),
  });

  const compareWith = async (edit: (job: FinishedJob) => void) => {
    const results = await readResults(tree.path("before"));
    edit(finishedJobs(results)[0]);
    await writeResults(tree.path("after"), results);
    return runCli(["compare", "before", "after", "--out", "comparison"], { cwd });
  };
  const network = (job: FinishedJob) => job.contenders.find(({ id }) => id === "network")!;
  const slowDown = (job: FinishedJob) => {
    const timing = network(job).timings.batch!;
    timing.samples = timing.samples.map((seconds) => 1e4 * seconds);
  };

  await t.step("compare passes a run against itself, and names a gross slowdown", async () => {
    assert.equal((await compareWith(() => {})).code, 0);
    const { code, stdout } = await compareWith(slowDown);
    assert.equal(code, 1);
    assert.match(stdout, /only times are longer[^]*: time per case in a batch.*10,000×.*regressed/);
  });

  await t.step("compare judges accuracy but not times across hardware", async () => {
    const { code, stdout } = await compareWith((job) => {
      job.machine.cpu = "another";
      slowDown(job);
      network(job).scores.mse.perCase = network(job).scores.mse.perCase.map((error) => 2 * error!);
    });
    assert.equal(code, 1);
    assert.match(stdout, /\b1 regression\b[^]*times are not judged across hardware[^]*: MSE.*\+100%/);
  });

  await t.step("the summary leads with a truth that has moved", async () => {
    const { stdout } = await compareWith((job) => {
      for (const { scores: { mse } } of job.contenders) mse.perCase = mse.perCase.map((error) => 2 * error!);
    });
    assert.match(
      stdout,
      /Likely cause:\S* The ground truth of Kuramoto-Sivashinsky has moved[^]*Nothing changes: MSE/,
    );
    assert.doesNotMatch(stdout, /persistence|solver:native|ks-seed0/);
  });

  await t.step("wrong turns end with the remedy", async () => {
    const { code, stderr } = await compareWith((job) => job.truth.casesKey = "other");
    assert.equal(code, 2);
    assert.match(stderr, /Cannot compare .* case by case/);
    await refuses(["compare", "before", "nowhere"], /no such file/, { cwd });
    await refuses(
      ["nightly", "--out", "before"],
      /results.json": it exists already, and this command did not/,
      { cwd },
    );
    await refuses(["nightly", "--accept"], /there is none/, { cwd });
  });
});

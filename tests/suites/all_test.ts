import { existsSync } from "node:fs";
import { join } from "node:path";
import { finishedJobs } from "../../suites/results/job_queries.ts";
import { readResults } from "../../suites/results/results_file.ts";
import { assert, assertNear } from "../assert.ts";
import { inFolder, refuses, succeeds } from "../cli/run_cli.ts";

Deno.test("all runs every system through every stage, and writes the report", () =>
  inFolder(async (cwd) => {
    const { stdout } = await succeeds(["all", "--profile", "smoke", "--threads", "1"], { cwd });
    const out = join(cwd, "fairstep-results"), jobs = finishedJobs(await readResults(out));
    assert.deepEqual(jobs.map(({ system }) => system), ["ks", "burgers1d", "burgers2d"]);
    for (const job of jobs) assert.ok(job.uncertainty && job.verdicts.every(({ solver }) => solver), job.id);
    for (
      const file of [
        "report.md",
        "report.html",
        "figures",
        ...jobs.map(({ system }) => `models/${system}.safetensors`),
      ]
    ) {
      assert.ok(existsSync(join(out, file)), file);
    }
    assert.ok(stdout.includes(join(out, "report.html")));
  }));

Deno.test("all refuses what cannot run, and what would overwrite a user's files, before any work", () =>
  inFolder(async (cwd) => {
    await refuses(["all", "--pretrained", "--seeds", "2"], /--seeds with --pretrained/, { cwd });
    await refuses(["all", "--points", "64"], /--points to 3 systems.*--system/, { cwd });
    await refuses(["all", "--system", "burgers2d", "--points", "2048", "--profile", "paper"], /memory/, {
      cwd,
    });
    await refuses(["all", "--system", "burgers1d", "--nu", "1e-9"], /Cannot make ground truth/, { cwd });
    Deno.writeTextFileSync(join(cwd, "report.md"), "mine");
    await refuses(["all", "--out", "."], /"report.md".*--force/, { cwd });
    assert.deepEqual([...Deno.readDirSync(cwd)].map(({ name }) => name), ["report.md"]);
  }));

Deno.test("all sets a user's module beside the bundled model, on each engine that it is given", () =>
  inFolder(async (cwd) => {
    const module = join(cwd, "fading.ts");
    Deno.writeTextFileSync(
      module,
      "export default () => ({ step: (states) => states.map((u) => 0.99 * u) });",
    );
    const engines = ["--engine", "auto", "--engine", "wasm", "--threads", "1"];
    await succeeds([
      "all",
      "--system",
      "ks",
      "--pretrained",
      "--profile",
      "smoke",
      "--model",
      module,
      ...engines,
    ], { cwd });
    const jobs = finishedJobs(await readResults(join(cwd, "fairstep-results")));
    assert.deepEqual(jobs.map(({ engine }) => engine), ["auto", "wasm"]);
    for (const { model, verdicts } of jobs) {
      assert.equal(model!.origin, "bundled");
      assert.deepEqual([...new Set(verdicts.map(({ surrogate }) => surrogate))], [
        "network",
        "ensemble",
        "user:fading.ts",
      ]);
    }
    const [first, second] = jobs.map(({ contenders }) => contenders[0].scores.mse.mean!);
    assertNear(first / second, 1, 0.05);
  }));

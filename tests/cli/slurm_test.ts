import { existsSync } from "node:fs";
import { join } from "node:path";
import { slurmOptions } from "../../cli/slurm/slurm_flags.ts";
import { finishedJobs } from "../../suites/results/job_queries.ts";
import { readResults } from "../../suites/results/results_file.ts";
import { assert } from "../assert.ts";
import { PYTHON } from "../needs.ts";
import { cliCommand, inFolder, refuses, runCli, succeeds } from "./run_cli.ts";
import { HAS_SLURM, waitFor, withCluster } from "./slurm_cluster.ts";

const STUDY = ["all", "--system", "ks", "--profile", "smoke", "--threads", "1", "--seeds", "2"];
const NO_FLAGS = {
  executor: "slurm",
  partition: undefined,
  gpus: undefined,
  time: undefined,
  sbatch: [],
} as const;

Deno.test("sbatch options that would break the array or name another script are refused", () => {
  for (const option of ["--array=1", "-a1", "--job-name=x", "--wrap=ls", "8G", "--mem 8G", "--"]) {
    assert.throws(() => slurmOptions({ ...NO_FLAGS, sbatch: [option] }), /Cannot pass .* to sbatch/, option);
  }
  assert.deepEqual(slurmOptions({ ...NO_FLAGS, gpus: "a100:1", sbatch: ["--wait-all-nodes=1", "-Alab"] }), {
    shared: ["--wait-all-nodes=1", "-Alab"],
    array: ["--gpus=a100:1"],
  });
});

Deno.test("Slurm options without Slurm end with the remedy", () =>
  inFolder(async (cwd) => {
    await refuses([...STUDY, "--partition", "gpu"], /Add --executor slurm/, { cwd });
    await refuses([...STUDY, "--executor", "slurm"], /is not on the PATH/, { cwd, env: { PATH: cwd } });
  }));

Deno.test(
  "a study on a real Slurm cluster",
  { ignore: !HAS_SLURM },
  (t) =>
    withCluster(({ env, call }) =>
      inFolder(async (cwd) => {
        const out = join(cwd, `it's "50%j" $(touch ran) | <b>`);
        // The cluster's cache starts empty, so that its scores are its own work.
        const options = { cwd, env: { ...env, FAIRSTEP_CACHE: join(cwd, "cluster cache") } };
        const command = [...STUDY, "--executor", "slurm", "--out", out];
        const queue = async () =>
          (await call("squeue", "--noheader", "--array", "--format=%i")).match(/\S+/g) ?? [];
        const statuses = async () => (await readResults(out)).jobs.map(({ status }) => status);
        let mergeJob = "";

        await t.step("passes on Slurm's own refusal", () =>
          refuses(
            [...command, "--partition", "nowhere"],
            /Cannot submit to Slurm: .*invalid partition/i,
            options,
          ));

        await t.step("gets its options, with a merge job that waits for the array", async () => {
          await call("scontrol", "update", "PartitionName=night", "State=DOWN");
          const given = ["--partition", "night", "--gpus", "1", "--time", "30", "--sbatch=--comment=a b; $c"];
          const watcher = cliCommand([...command, ...given], options).spawn();
          await waitFor("the submission", async () => (await queue()).length === 3);
          watcher.kill("SIGINT");
          await watcher.output();

          const ids = await queue(), array = ids.find((id) => id.includes("_"))!.split("_")[0];
          mergeJob = ids.find((id) => !id.includes("_"))!;
          const task = await call("scontrol", "show", "job", `${array}_0`);
          for (const part of [/Partition=night/, /TimeLimit=00:30:00/, /gpu:1/, /Comment=a b; \$c/]) {
            assert.match(task, part);
          }
          const merge = await call("scontrol", "show", "job", mergeJob);
          assert.match(merge, new RegExp(`Dependency=afterany:${array}_`));
          assert.doesNotMatch(merge, /gpu/);
          await call("scancel", `${array}_1`);
        });

        await t.step("is merged with nobody watching, with a hole for the cancelled task", async () => {
          await call("scontrol", "update", "PartitionName=night", "State=UP");
          await waitFor("the merge", async () => (await queue()).length === 0);
          assert.match(await call("scontrol", "show", "job", mergeJob), /JobState=COMPLETED/);
          assert.deepEqual(await statuses(), ["done", "failed"]);
          assert.match(await Deno.readTextFile(join(out, "report.md")), /never started/);
        });

        await t.step("resubmits only what is missing, and follows it", async () => {
          const [first] = (await readResults(out)).jobs;
          const { code, stderr } = await runCli(command, options);
          assert.equal(code, 0, stderr);
          assert.match(stderr, /submitted 1 of 2 jobs[^]*2 of 2 jobs done/);
          assert.deepEqual(await statuses(), ["done", "done"]);
          assert.deepEqual((await readResults(out)).jobs[0], first);
          assert.ok(!existsSync(join(cwd, "ran")));
        });

        await t.step("runs the user's models on a node, with a hole for one that fails", async () => {
          const models = {
            "good.ts": "export default () => ({ step: (u) => u });",
            "bad.ts": "import './gone.ts';",
          };
          if (PYTHON) models["good.py"] = "def load(system):\n    return lambda window: window[:, -1]\n";
          for (const [name, source] of Object.entries(models)) {
            Deno.writeTextFileSync(join(cwd, name), source);
          }
          const given = Object.keys(models).flatMap((name) => ["--model", name]);
          const study = [
            ...STUDY.slice(0, -2),
            "--network",
            "none",
            ...given,
            ...PYTHON ? ["--python", PYTHON] : [],
          ];
          const { code, stdout, stderr } = await runCli([
            ...study,
            "--executor",
            "slurm",
            "--out",
            "models",
            "--json",
          ], options);
          assert.equal(code, 1, stderr);
          const [{ contenders, failures }] = JSON.parse(stdout).jobs;
          assert.deepEqual(failures.map(({ label }) => label), ["bad.ts"]);
          const errors = contenders.filter(({ role }) => role === "user" || role === "persistence").map((
            { scores },
          ) => scores.mse.median);
          assert.deepEqual(errors, Object.keys(models).map(() => errors[0]));
        });

        await t.step("scores as a local run does", async () => {
          await succeeds([...STUDY, "--out", "local"], { cwd });
          const scores = async (folder: string) =>
            finishedJobs(await readResults(folder)).map(({ contenders, uncertainty }) => [
              uncertainty,
              contenders.filter(({ role }) => role !== "solver").map(({ scores }) => scores),
            ]);
          assert.deepEqual(await scores(out), await scores(join(cwd, "local")));
        });
      })
    ),
);

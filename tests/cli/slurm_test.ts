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
  throttle: undefined,
  sbatch: [],
} as const;

/** An `squeue` that takes the folder `JOBS` away for three seconds when a queue that it saw in use has emptied. */
const HIDES_RECORDS = `#!/bin/sh
tasks=$(PATH=$REAL_PATH squeue "$@")
echo "$tasks"
if echo "$tasks" | grep -qE 'PENDING|RUNNING|COMPLETING|CONFIGURING'; then touch "$0.in-use"
elif [ -e "$0.in-use" ]; then
  mv "$JOBS" "$JOBS.hidden"
  (sleep 3; mv "$JOBS.hidden" "$JOBS") >/dev/null 2>&1 &
fi
`;

Deno.test("sbatch options that would break the array or name another script are refused", () => {
  for (
    const option of [
      "--array=1",
      "--arr=1",
      "-a1",
      "-QW",
      "--job-name=x",
      "--wrap=ls",
      "8G",
      "--mem 8G",
      "--",
    ]
  ) {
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
    await refuses([...STUDY, "--throttle", "2"], /--throttle in a local run/, { cwd });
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

        /** Runs a command until it has printed `line`, and then presses Ctrl-C. Gives what it printed. */
        const runUntil = async (line: RegExp, args: string[], env = {}) => {
          const watcher = cliCommand(args, { cwd, env: { ...options.env, ...env } }).spawn();
          let printed = "";
          for await (const text of watcher.stderr.pipeThrough(new TextDecoderStream())) {
            if (!line.test(printed) && line.test(printed + text)) watcher.kill("SIGINT");
            printed += text;
          }
          await Promise.all([watcher.status, watcher.stdout.cancel()]);
          assert.match(printed, line);
          return printed;
        };
        const cancel = async (printed: string) => {
          await call("scancel", "--name", /scancel --name (\S+)/.exec(printed)![1]);
          await waitFor("the cancellation", async () => (await queue()).length === 0);
        };

        await t.step("passes on Slurm's own refusal", () =>
          refuses(
            [...command, "--partition", "nowhere"],
            /Cannot submit to Slurm: .*invalid partition/i,
            options,
          ));

        await call("scontrol", "update", "PartitionName=night", "State=DOWN");
        const waiting = ["--profile", "smoke", "--executor", "slurm", "--partition", "night"];

        await t.step("takes the node only if it asks for no GPU", async () => {
          const ways = [[[], {}, true], [["--gpus", "1"], {}, false], [
            [],
            { SBATCH_GRES: "gpu:1" },
            false,
          ]] as const;
          for (const [flags, env, takesNode] of ways) {
            const printed = await runUntil(/scancel/, ["all", "--system", "ks", ...waiting, ...flags], env);
            const task = await call("scontrol", "show", "job", /as array (\d+)/.exec(printed)![1]);
            assert.match(task, takesNode ? /OverSubscribe=(NO|EXCLUSIVE)/ : /OverSubscribe=OK/);
            assert.equal(/Warning: .*add --threads/.test(printed), !takesNode);
            await cancel(printed);
          }
        });

        await t.step("splits a sweep into arrays that take turns, and submits no job twice", async () => {
          const sweep = (
            lengths: string,
            ...more: string[]
          ) => [
            "sweep",
            "ks",
            "--vary",
            `length=${lengths}`,
            ...waiting,
            "--seeds",
            "2",
            "--throttle",
            "2",
            ...more,
          ];
          // The cluster allows three tasks in an array.
          const first = await runUntil(/scancel/, sweep("60,70", "--sbatch=--quiet"), { SBATCH_WAIT: "1" });
          const [, one, two, merge] =
            /3 of 4 jobs as array (\d+)[^]*1 of 4 jobs as array (\d+)[^]*job (\d+) merges/
              .exec(first)!;
          assert.deepEqual(
            (await queue()).sort(),
            [`${one}_0`, `${one}_1`, `${one}_2`, `${two}_0`, merge].sort(),
          );
          assert.match(await call("scontrol", "show", "job", one), /ArrayTaskThrottle=2/);
          assert.match(await call("scontrol", "show", "job", two), new RegExp(`Dependency=afterany:${one}_`));
          assert.match(
            await call("scontrol", "show", "job", merge),
            new RegExp(`afterany:${one}_.*afterany:${two}_`),
          );

          const hiding = { SQUEUE_PARTITION: "main", SQUEUE_STATES: "RUNNING", SQUEUE_ACCOUNT: "other" };
          const second = await runUntil(/0 of 6 jobs done, .*pending/, sweep("50,60,70"), hiding);
          assert.deepEqual(second.match(/submitted \d+/g), ["submitted 2"]);
          assert.equal((await queue()).filter((id) => id.includes("_")).length, 6);

          await refuses(
            sweep("60,70", "--batch", "4"),
            /still queued for this folder, with other settings/,
            options,
          );
          await cancel(second);
        });

        await t.step("gets its options, with a merge job that waits for the array", async () => {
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
          // As on NFS, the records are out of the watcher's sight for a while after the last job has ended.
          const late = join(cwd, "late");
          Deno.mkdirSync(late);
          Deno.writeTextFileSync(join(late, "squeue"), HIDES_RECORDS, { mode: 0o755 });
          const lateEnv = { PATH: `${late}:${env.PATH}`, REAL_PATH: env.PATH, JOBS: join(out, "jobs") };
          const { code, stderr } = await runCli(command, { cwd, env: { ...options.env, ...lateEnv } });
          assert.equal(code, 0, stderr);
          assert.match(stderr, /submitted 1 of 2 jobs[^]*for results to show[^]*2 of 2 jobs done/);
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

        await t.step("runs a sweep, and its merge job writes the report", async () => {
          const sweep = ["sweep", "burgers1d", "--points", "32", "--nu", "0.05", "--vary", "dt=0.01,0.02"];
          const given = ["--end-time", "0.04", "--profile", "smoke", "--threads", "1", "--executor", "slurm"];
          await runUntil(/scancel/, [...sweep, ...given, "--out", "swept"]);
          await waitFor("the merge", async () => (await queue()).length === 0);
          const { studies, curves } = JSON.parse(Deno.readTextFileSync(join(cwd, "swept", "sweep.json")));
          const results = await Promise.all(
            studies.map(({ folder }) => readResults(join(cwd, "swept", folder))),
          );
          assert.deepEqual(results.flatMap(finishedJobs).map(({ about }) => about.dt), [0.01, 0.02]);
          assert.ok(curves[0].points.every(({ outcome }) => outcome));
          assert.match(
            Deno.readTextFileSync(join(cwd, "swept", "report.md")),
            /Every study ends at t\s=\s0\.04/,
          );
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

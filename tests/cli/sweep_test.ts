import { existsSync } from "node:fs";
import { join } from "node:path";
import { command as all } from "../../cli/commands/all.ts";
import { command } from "../../cli/commands/sweep.ts";
import { parseArguments } from "../../cli/flags/parse_arguments.ts";
import { sweepPlanOf } from "../../cli/flags/sweep_flags.ts";
import { readResults, writeResults } from "../../suites/results/results_file.ts";
import { writeJobRecord } from "../../suites/study/job_records.ts";
import { assert, assertNear } from "../assert.ts";
import { inFolder, refuses, succeeds } from "./run_cli.ts";

async function planOf(line: string) {
  const { args: [system], flags } = parseArguments("sweep", command, line.split(" "));
  return await sweepPlanOf(system, flags);
}

const stepsOf = async (line: string) =>
  (await planOf(line)).studies.map(({ value, settings }) => [value, settings.systems[0].sizes.steps]);

Deno.test("sweep takes every flag of all but --system", () => {
  assert.deepEqual(Object.keys(all.flags).filter((name) => !(name in command.flags)), ["system"]);
});

Deno.test("a sweep over Δt holds the end time, unless --steps holds the number of frames", async () => {
  // 1D Burgers is tested to t = 2.
  assert.deepEqual(await stepsOf("burgers1d --vary dt=0.01,0.0025,0.005"), [[0.0025, 800], [0.005, 400], [
    0.01,
    200,
  ]]);
  assert.deepEqual(await stepsOf("burgers1d --vary dt=0.1,0.3 --end-time 0.3"), [[0.1, 3], [0.3, 1]]);
  assert.deepEqual(await stepsOf("burgers1d --vary dt=0.1,0.3 --steps 2"), [[0.1, 2], [0.3, 2]]);
  assert.deepEqual(await stepsOf("burgers1d --vary nu=0.01,0.02 --dt 0.25 --end-time 1"), [[0.01, 4], [
    0.02,
    4,
  ]]);
});

Deno.test("any parameter may vary, beside others that are set", async () => {
  const overrides = async (line: string) =>
    (await planOf(line)).studies.map(({ settings }) => settings.systems[0].overrides);
  assert.deepEqual(await overrides("kolmogorov --vary drag=0.1,0 --points 32 --profile smoke"), [
    { points: 32, drag: 0 },
    { points: 32, drag: 0.1 },
  ]);
  assert.deepEqual(await overrides("ks --vary length=22pi,50"), [{ length: 50 }, { length: 22 * Math.PI }]);
});

Deno.test("a sweep that cannot run is refused with the cause", async () => {
  const refusals = {
    "ks --vary dt": /no name with values/,
    "ks --vary dt=0.1": /two values or more/,
    "ks --vary dt=0.1,,0.2": /"" is no number/,
    "ks --vary dt=0.1;0.2": /"0.1;0.2" is no number/,
    "ks --vary dt=0.1,1e-1": /0\.1 twice/,
    "ks --vary dt=0.1,-1": /dt is -1\. Give a positive number/,
    "ks --vary dt=0.1,1e999": /dt is Infinity/,
    "ks --vary nu=1,2": /no viscosity/,
    "ks --vary drag=1,2": /no parameter "drag"\. Choose from/,
    "ks --vary points=64,64.5": /points is 64\.5/,
    "ks --vary dt=0.1,0.2 --dt 0.1": /both vary dt and set it\. Drop --dt/,
    "ks --vary dt=0.1,0.2 --steps 1 --end-time 1": /--steps with --end-time/,
    "burgers1d --vary dt=0.1,0.3": /end time 2 in whole steps of Δt 0\.3.*0\.28571429/,
    "burgers1d --vary nu=1,2 --data runs.npy": /the file holds one value of it/,
    "burgers1d --vary dt=0.1,5": /end time 2 in whole steps of Δt 5/,
    "burgers1d --vary dt=0.005,0.01 --pretrained": /in the study of dt=0\.01/,
  };
  for (const [line, message] of Object.entries(refusals)) {
    await assert.rejects(() => planOf(line), { name: "InputError", message }, line);
  }
  assert.deepEqual(await stepsOf("burgers1d --vary dt=0.1,0.28571429"), [[0.1, 20], [0.28571429, 7]]);
});

Deno.test("a sweep ends its studies at one time, keeps finished jobs, and writes over nothing else", () =>
  inFolder(async (cwd) => {
    const sweep = (values: string) =>
      `sweep burgers1d --points 32 --nu 0.05 --vary dt=${values} --end-time 0.04 --profile smoke --threads 1 --json`
        .split(" ");
    const out = join(cwd, "fairstep-sweep");
    const first = await succeeds(sweep("0.02,0.01"), { cwd });
    const record = JSON.parse(first.stdout);
    assert.deepEqual(record, JSON.parse(Deno.readTextFileSync(join(out, "sweep.json"))));
    const studies = await Promise.all(record.studies.map(({ folder }) => readResults(join(out, folder))));
    const jobs = studies.map(({ jobs }) => jobs[0]);
    assert.deepEqual(jobs.map(({ about }) => [about.dt, about.timedSteps]), [[0.01, 4], [0.02, 2]]);
    for (const { contenders } of jobs) {
      const { scores } = contenders.find(({ role }) => role === "network");
      assertNear(scores.curves.time.at(-1), 0.04, 1e-9, "the end time");
    }
    for (const { surrogate, workload, points } of record.curves) {
      const verdicts = jobs.map((job) =>
        job.verdicts.find((v) => v.surrogate === surrogate && v.workload === workload)
      );
      assert.deepEqual(points.map(({ reason }) => reason), verdicts.map(({ reason }) => reason));
    }
    assert.equal(record.curves.length, 2);

    // The first study is kept. The second is not, as if the machine had been busy for it alone.
    for (const [i, warnings] of [[], [{ kind: "busy-machine", message: "it was busy" }]].entries()) {
      const folder = join(out, record.studies[i].folder);
      jobs[i].warnings = warnings;
      await writeJobRecord(studies[i].settings, jobs[i], folder);
      await writeResults(folder, studies[i]);
    }
    await succeeds(sweep("0.01,0.02"), { cwd });
    assert.deepEqual(await readResults(join(out, "dt=0.01")), studies[0]);
    assert.notEqual((await readResults(join(out, "dt=0.02"))).created, studies[1].created);
    assert.ok(existsSync(join(out, "dt=0.02", "earlier")));

    await refuses([...sweep("0.01,0.02"), "--out", join(out, "dt=0.01")], /folder of a lone study/, { cwd });
    await refuses(["all", "--out", out], /folder of a sweep/, { cwd });
    Deno.writeTextFileSync(join(out, "sweep.json"), "mine");
    await refuses(sweep("0.01,0.02"), /sweep\.json.*exists already/, { cwd });
  }));

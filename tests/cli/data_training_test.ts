import { join } from "node:path";
import { loadSystem, readModel, train } from "../../mod.ts";
import { writeNpy } from "../../runtime/formats/npy.ts";
import { range } from "../../runtime/support/arrays.ts";
import { assert, assertNear } from "../assert.ts";
import { inFolder, refuses, succeeds } from "./run_cli.ts";

const SYSTEM = "--points 32 --nu 0.05 --dt 0.02";
const SMALL = "--profile smoke --network denseed:width=8,history=1 --updates 40 --engine wasm --threads 1";

Deno.test("training on data from the command line", (t) =>
  inFolder(async (cwd) => {
    const options = { cwd, env: { FAIRSTEP_CACHE: join(cwd, "cache") } };
    const run = (line) => succeeds(line.split(" "), options);
    const study = async (flags) => {
      const { stdout, stderr } = await run(`all --system burgers1d ${SMALL} ${flags} --json --force`);
      return { job: JSON.parse(stdout).jobs[0], stderr };
    };
    const report = () => Deno.readTextFile(join(cwd, "fairstep-results", "report.md"));
    await run(`cases burgers1d ${SYSTEM} --set training --cases 6 --steps 8 --out mine --engine wasm`);

    await t.step(
      "one long step is all that is scored and timed, and its data's cost is counted",
      async () => {
        const { job } = await study("--points 32 --nu 0.05 --dt 0.5 --steps 1 --loss data --examples 100");
        const [{ name, sawSolverOutput, training, contender }] = job.networks;
        assert.deepEqual([name, sawSolverOutput], ["denseed:width=8,history=1", true]);
        assert.deepEqual([training.data.origin, training.data.cases, training.data.steps], [
          "solver",
          100,
          1,
        ]);
        assert.deepEqual(
          [job.about.timedSteps, ...new Set(job.contenders.map(({ scores }) => scores.steps))],
          [1, 1],
        );
        assert.ok(job.contenders.every(({ role }) => role !== "implicit"));
        const verdict = job.verdicts.find(({ surrogate }) => surrogate === contender);
        assert.ok(training.data.seconds > 0);
        assertNear(verdict.trainingSeconds, training.seconds + training.data.seconds, 1e-9);
        assert.match(await report(), /It was trained on solver data, 100 runs of 1 step\./);
      },
    );

    await t.step("a file gives its parameters, and the cache follows its values", async () => {
      const flags = "--data mine/truth.npy --steps 2";
      const { job } = await study(flags);
      assert.deepEqual([
        job.about.points,
        job.about.nu,
        job.about.dt,
        job.warnings.map(({ kind }) => kind).includes("doubtful-training-data"),
      ], [32, 0.05, 0.02, false]);
      assert.equal(job.verdicts[0].trainingSeconds, null);

      const priced = (await study(`${flags} --data-seconds 500`)).job;
      assert.ok(!("reading the training data" in priced.stageSeconds));
      assertNear(priced.verdicts[0].trainingSeconds, 500 + job.networks[0].training.seconds, 1e-9);

      await run(
        `cases burgers1d ${SYSTEM} --set training --seed 5 --cases 6 --steps 8 --out mine --force --engine wasm`,
      );
      const changed = (await study(flags)).job;
      assert.notDeepEqual(changed.contenders[0].scores.mse.perCase, job.contenders[0].scores.mse.perCase);
    });

    await t.step(
      "train takes every fourth frame for a longer Δt, and records a command that does it again",
      async () => {
        await run(
          `train burgers1d ${SMALL} --data mine/truth.npy --dt 0.08 --data-case 1:5 --out m.safetensors`,
        );
        const { parameters, training, weights } = await readModel(join(cwd, "m.safetensors"));
        assert.deepEqual([parameters.dt, training.data.cases, training.data.steps], [0.08, 4, 2]);
        await succeeds(training.command.split(" ").slice(1), { ...options, cwd: join(cwd, "mine") });
        assert.deepEqual((await readModel(join(cwd, "mine", "burgers1d.safetensors"))).weights, weights);
      },
    );

    await t.step(
      "a study of that model with another seed says that its cases were not looked for",
      async () => {
        const { stderr } = await run(
          "all --system burgers1d --points 32 --nu 0.05 --dt 0.08 --steps 2 --profile smoke --engine wasm " +
            "--network none --model m.safetensors --seed 9 --force",
        );
        assert.match(
          stderr,
          /Warning.*without the first 200 test cases of seed 0, but this run tests on 2 of seed 9/,
        );
        assert.match(await report(), /Its data were 4 runs of 2 steps from truth\.npy/);
      },
    );

    await t.step("frames that do not fit the equation earn a warning", async () => {
      const { stderr } = await run(
        `train burgers1d ${SMALL} --data mine/truth.npy --dt 0.003 --out w.safetensors`,
      );
      assert.match(stderr, /Warning: in the training data.*about 0\.0[12]\d* apart/);
    });

    await t.step("what cannot be trained on is refused with a remedy", async () => {
      await run(`cases burgers1d ${SYSTEM} --cases 3 --steps 2 --out test --engine wasm`);
      await writeNpy(join(cwd, "states.npy"), {
        shape: [4, 1, 1, 32],
        data: Float64Array.from(range(128), Math.sin),
      });
      for (
        const [flags, message] of [
          ["--data test/truth.npy", /every case in it is a test or selection case\. Use other/],
          ["--data states.npy", /one frame each.*Give trajectories/],
          ["--data mine/truth.npy --dt 1", /span less than one step of 1\. Use a shorter/],
          ["--data mine/truth.npy --points 48", /cannot fill a grid of 48\. Leave out --points/],
          ["--data mine/truth.npy --loss residual", /--data with --loss residual.*Drop one/],
          ["--data-axes x,time", /--data-axes without --data/],
          ["--recipe apebench --calibrate 2", /no posterior\. Leave it out/],
        ]
      ) await refuses(`train burgers1d ${SMALL} ${flags} --out no.safetensors`.split(" "), message, options);
      await refuses(["all", "--data", "mine/truth.npy"], /just one --system/, options);
      await refuses(["all", "--pretrained", "--loss", "data"], /--loss data with --pretrained/, options);
      await refuses(
        ["all", "--pretrained", "--network", "denseed:width=8"],
        /only denseed comes trained/,
        options,
      );
    });
  }));

Deno.test("the library trains on a tensor", async () => {
  const system = await loadSystem("burgers1d", { points: 32, nu: 0.05, dt: 0.02 });
  const data = { shape: [3, 4, 1, 32], data: Float32Array.from(range(384), (i) => Math.sin(i / 5)) };
  const choices = {
    network: "denseed:width=8",
    profile: "smoke",
    steps: 2,
    updates: 10,
    engine: "wasm",
    threads: 1,
  };
  const { sawSolverOutput, training } = await train(system, { ...choices, data });
  assert.deepEqual([sawSolverOutput, training.data.cases, training.data.steps], [true, 3, 3]);
  await assert.rejects(
    train(system, { ...choices, data: { ...data, shape: [12, 32] } }),
    /needs \[case, time, 1, 32\]/,
  );
});

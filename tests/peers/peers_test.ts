import { findCompiler } from "../../runtime/kernels/compiler.ts";
import type { FloatArray } from "../../runtime/support/arrays.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { stateSize, type System } from "../../systems/system.ts";
import { measureGrowth } from "../../tools/peers/growth.ts";
import { APEBENCH_ROLLOUTS, compareApebenchRollout } from "../../tools/peers/compare_apebench_rollouts.ts";
import { compareNetworks } from "../../tools/peers/compare_networks.ts";
import { comparePlainC, openPlainC } from "../../tools/peers/plain_c.ts";
import { PythonWorker } from "../../tools/peers/python_worker.ts";
import { type ComparisonOptions, SideBySide } from "../../tools/peers/side_by_side.ts";
import { SOLVER_CASES } from "../../tools/peers/solver_cases.ts";
import { compareSolvers } from "../../tools/peers/compare_solvers.ts";
import { peerSide } from "../../tools/peers/solver_sides.ts";
import { assert, assertAtMost, meanSquareDifference } from "../assert.ts";
import { projectPath, PYTHON } from "../needs.ts";
import { readNpz } from "../read_arrays.ts";

const NO_C = !findCompiler();
const ONCE: ComparisonOptions = { threads: 1, alternatives: [], samples: 1, seconds: 0 };

/** Solves the first golden case, and gives the MSE at the third golden frame. */
async function goldenError(system: System, solve: (initial: Float32Array) => Promise<FloatArray>) {
  const { u, frames } = await readNpz(projectPath(`tests/golden/${system.name}-solution.npz`));
  const size = stateSize(system),
    state = (values: FloatArray, i: number) => values.slice(i * size, (i + 1) * size);
  const solved = await solve(Float32Array.from(state(u.data, 0)));
  return meanSquareDifference(state(solved, frames.data[2] - 1), state(u.data, 2));
}

Deno.test("the plain C solver follows the exact solution", { ignore: NO_C }, async () => {
  const system = builtInSystem("burgers1d");
  const error = await goldenError(system, async (initial) => {
    const work = await openPlainC(system, initial, 8);
    return (await work.outputs().finally(() => work.close())).frames;
  });
  assertAtMost(error, 2e-5);
});

Deno.test("our solver and the plain C give the same frames", { ignore: NO_C }, async () => {
  const { entries } = await comparePlainC({ points: 128, substeps: 1, batch: 3 }, ONCE);
  assertAtMost(entries.c!.difference!, 1e-4);
});

Deno.test("a solver is timed only at a setting that reaches the goal", { ignore: NO_C }, async () => {
  const system = { ...builtInSystem("ks"), testSteps: 100 };
  const caseSet = {
    ...SOLVER_CASES.ks,
    goal: 9,
    scoredCases: 2,
    timedSteps: 20,
    grids: [16, 64],
  };
  const { entries } = await compareSolvers(system, caseSet, 2, ONCE);
  assert.match(entries.native.setting, /64 points/);
  assert.ok(entries.native.accuracy! >= 9);
  await assert.rejects(
    compareSolvers(system, { ...caseSet, grids: [16] }, 1, ONCE),
    /no setting of native reaches 9/,
  );
});

Deno.test("growth is measured at ten times the cases and the steps", { ignore: NO_C }, async () => {
  const { base, moreCases, moreSteps } = await measureGrowth("ks", { cases: 2, steps: 3 }, 1);
  assert.deepEqual([base, moreCases, moreSteps].map((run) => [run.cases, run.steps]), [[2, 3], [20, 3], [
    2,
    30,
  ]]);
  assert.ok(base.peakBytes > 1e7 && base.peakBytes < 1e10, "peak memory is in bytes");
});

Deno.test("PyTorch and ONNX Runtime do the same work as we do", { ignore: NO_C || !PYTHON }, async () => {
  await using python = new PythonWorker(PYTHON!, 1);
  const options: ComparisonOptions = { ...ONCE, python, alternatives: ["eager", "onnx"] };
  for (const name of ["ks", "burgers2d"]) {
    const job = { system: builtInSystem(name), batch: name === "ks" ? 3 : 2 };
    const rollout = await compareNetworks({ ...job, task: "rollout" }, options);
    assertAtMost(Math.max(rollout.entries.eager!.difference!, rollout.entries.onnx!.difference!), 1e-5);
    assertAtMost(
      (await compareNetworks({ ...job, task: "train" }, options)).entries.eager!.difference!,
      1e-2,
    );
  }
});

Deno.test(
  "exponax and jax-cfd, as they are driven here, follow the golden solutions",
  { ignore: !PYTHON },
  async () => {
    await using python = new PythonWorker(PYTHON!, 1);
    for (
      const [peer, name, points, step, limit] of [
        ["exponax", "ks", 64, 2, 1e-3],
        ["exponax", "burgers1d", 384, 1 / 6, 1e-6],
        ["exponax", "burgers2d", 96, 1 / 3, 1e-5],
        ["exponax", "kolmogorov", 96, 1 / 12, 1e-3],
        ["jax-cfd", "kolmogorov", 96, 1 / 12, 1e-3],
      ] as const
    ) {
      await using sideBySide = new SideBySide({ ...ONCE, python });
      const system = { ...builtInSystem(name), testSteps: builtInSystem(name).dims === 2 ? 20 : 100 };
      const side = peerSide(peer, system, { ...SOLVER_CASES[name], grids: [points], timeSteps: [step] });
      const fourthOrder = side.candidates.find(({ order, dealiased }) => order === 4 && !dealiased)!;
      const error = await goldenError(system, async (initial) => {
        const [variant] = await side.open(sideBySide, fourthOrder, initial, false);
        return (await variant.outputs()).frames;
      });
      assertAtMost(error, limit, `${peer} on ${name}`);
    }
  },
);

Deno.test("the peers roll out APEBench's networks as we do", { ignore: NO_C || !PYTHON }, async () => {
  await using python = new PythonWorker(PYTHON!, 1);
  const alternatives = ["eager", "onnx", "jax"] as const;
  for (const job of APEBENCH_ROLLOUTS.filter(({ batch }) => batch === 1)) {
    const { entries } = await compareApebenchRollout(job, {
      ...ONCE,
      python,
      alternatives: [...alternatives],
    });
    for (const peer of alternatives) {
      assertAtMost(entries[peer]!.difference!, 1e-4, `${peer} on ${job.network}`);
    }
  }
});

Deno.test("a Python that cannot be started is named, with the remedy", async () => {
  await using python = new PythonWorker(projectPath("no-such-python"), 1);
  await assert.rejects(python.call("versions"), /no-such-python stopped.*requirements\.txt/);
});

import { findCompiler } from "../../runtime/kernels/compiler.ts";
import { compileLibrary } from "../../runtime/kernels/library.ts";
import { solverContender } from "../../solvers/solver.ts";
import { describeSetting, type SolverSetting } from "../../solvers/solver_setting.ts";
import { testStates } from "../../solvers/truth/test_states.ts";
import type { CheckedWork } from "../../suites/timing/speed/work.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import type { System } from "../../systems/system.ts";
import { checkEqual } from "./check_equal.ts";
import { type ComparisonOptions, SideBySide } from "./side_by_side.ts";
import { ALTERNATIVES, type Comparison } from "./record.ts";
import { openSolverWork } from "./solver_work.ts";

export interface PlainCJob {
  points: number;
  /** Time steps in each frame. */
  substeps: number;
  batch: number;
}

export const PLAIN_C_JOBS: PlainCJob[] = [
  { points: 128, substeps: 1, batch: 1 },
  { points: 128, substeps: 1, batch: 64 },
  { points: 256, substeps: 2, batch: 1 },
  { points: 256, substeps: 2, batch: 64 },
];

const FLAGS = ["-O3", "-ffp-contract=fast", "-funroll-loops"];

/** `burgers_rk4.c` on the system's own grid, over its whole test. */
export async function openPlainC(
  system: System,
  initial: Float32Array,
  substeps: number,
): Promise<CheckedWork> {
  const compiler = findCompiler()!;
  const source = await Deno.readTextFile(new URL("burgers_rk4.c", import.meta.url));
  const flags = [...FLAGS, "-fPIC"];
  const path = await compileLibrary({ ...compiler, flags }, "", [source]);
  const library = Deno.dlopen(path, {
    burgers_rk4: {
      parameters: ["buffer", "buffer", "i32", "i32", "i32", "i32", "f32", "f32", "f32"],
      result: "void",
    },
  });
  const { points, testSteps, length, dt, nu } = system;
  const frames = new Float32Array(initial.length * testSteps);
  const sizes = [points, testSteps, substeps, length / points, dt / substeps, nu!] as const;
  const solve = (states: Float32Array) =>
    library.symbols.burgers_rk4(
      states as Float32Array<ArrayBuffer>,
      frames,
      states.length / points,
      ...sizes,
    );
  return {
    // Like ours, the timed run writes over frames that are in the cache, and keeps none.
    run() {
      for (let i = 0; i < initial.length; i += points) solve(initial.subarray(i, i + points));
    },
    outputs() {
      solve(initial);
      return Promise.resolve({ frames });
    },
    close: () => library.close(),
  };
}

/** The same scheme on one core. The system is put on the solver's grid, so neither side interpolates. */
export async function comparePlainC(
  { points, substeps, batch }: PlainCJob,
  options: ComparisonOptions,
): Promise<Comparison> {
  const system = builtInSystem("burgers1d", { points });
  const target = { engine: "native", threads: 1 } as const;
  const initial = Float32Array.from(
    await testStates(system, target, { seed: 0, set: "peers", cases: batch }),
  );
  const setting: SolverSetting = {
    scheme: "rk4",
    discretisation: "central2-skew",
    points,
    dt: system.dt / substeps,
    precision: "float32",
  };
  await using sideBySide = new SideBySide(options);
  // The C function gives one case's whole run in one call, and for one case so do we.
  const frames = batch === 1 ? system.testSteps : undefined;
  const sizes = { timedSteps: system.testSteps, keptCases: batch, frames };
  const contender = solverContender(system, setting, target);
  const ours = sideBySide.adopt(
    describeSetting(setting),
    await openSolverWork(system, contender, initial, sizes),
  );
  const theirs = sideBySide.adopt(FLAGS.join(" "), await openPlainC(system, initial, substeps));
  sideBySide.include("native", ours);
  sideBySide.include("c", theirs, {
    difference: checkEqual(ALTERNATIVES.c, await theirs.outputs(), await ours.outputs()),
  });
  const entries = await sideBySide.timeAll(batch * system.testSteps);
  return { system: system.name, part: "plain-c", batch, points, entries };
}

// A process keeps memory that it once used, so this file starts itself again for each size.
import { range } from "../../runtime/support/arrays.ts";
import { RunError } from "../../runtime/support/errors.ts";
import { Random } from "../../runtime/support/random.ts";
import { solverContender } from "../../solvers/solver.ts";
import type { SolverSetting } from "../../solvers/solver_setting.ts";
import { stableTimeStep } from "../../solvers/stability.ts";
import { rolloutSize, scoreContender, type Truth } from "../../suites/accuracy/roll_out.ts";
import { inputsOf } from "../../suites/timing/speed/network_job.ts";
import { cpuEngine } from "../../surrogate/engines/cpu/cpu_engine.ts";
import { buildNetwork } from "../../surrogate/networks/catalogue.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import type { Contender } from "../../systems/contender.ts";
import { stateSize } from "../../systems/system.ts";
import type { Growth, GrowthRun } from "./record.ts";

const GROWTH_FACTOR = 10;

export interface GrowthSize {
  cases: number;
  steps: number;
}

export const GROWTH_SIZES: Record<string, GrowthSize> = {
  ks: { cases: 32, steps: 200 },
  burgers1d: { cases: 32, steps: 40 },
  burgers2d: { cases: 4, steps: 16 },
};

interface Probe extends GrowthSize {
  name: string;
  threads: number;
  base: GrowthSize;
}

export async function measureGrowth(name: string, base: GrowthSize, threads: number): Promise<Growth> {
  const run = async (size: Partial<GrowthSize>): Promise<GrowthRun> => {
    const probe: Probe = { name, threads, base, ...base, ...size };
    const permissions = ["read", "write", "env", "run", "ffi", "sys"].map((what) => `--allow-${what}`);
    const args = ["run", ...permissions, import.meta.filename!, JSON.stringify(probe)];
    const { success, stdout } = await new Deno.Command(Deno.execPath(), { args, stderr: "inherit" }).output();
    if (!success) {
      throw new RunError(`Cannot measure how ${name} grows: its process failed, as printed above`);
    }
    return JSON.parse(new TextDecoder().decode(stdout));
  };
  return {
    system: name,
    part: "growth",
    base: await run({}),
    moreCases: await run({ cases: GROWTH_FACTOR * base.cases }),
    moreSteps: await run({ steps: GROWTH_FACTOR * base.steps }),
  };
}

/** Rolls a network and a solver out through the study's own scoring. Set-up is not timed. */
async function probe({ name, threads, base, cases, steps }: Probe): Promise<GrowthRun> {
  const system = builtInSystem(name);
  const target = { engine: "native", threads } as const;
  const batch = base.cases;
  const { weights } = inputsOf({ system, task: "rollout", batch });
  const grid = { points: system.points, dt: system.dt, precision: "float32" } as const;
  const setting: SolverSetting = system.truth.scheme === "etdrk4"
    ? { ...grid, scheme: "etdrk4" }
    : { ...grid, scheme: "rk4", discretisation: "central2-skew" };
  setting.dt /= Math.max(1, Math.ceil(system.dt / stableTimeStep(system, setting, system.amplitude)));
  const contenders: Contender[] = [
    { open: (size) => cpuEngine(target).openRollout(buildNetwork(system), [weights], size) },
    solverContender(system, setting, target, { blowUp: "continue" }),
  ];

  // The cost of scoring does not depend on the values, so random states stand in for ground truth.
  const random = new Random(0, "growth");
  const size = stateSize(system);
  const count = Math.max(batch, rolloutSize(system, batch, Infinity).frames);
  const states = Float64Array.from(range(count).flatMap(() => [...system.testSeed(random)]));
  const truth: Truth = {
    initial: (_, cases) => Promise.resolve(states.subarray(0, cases * size)),
    read: (_case, _frame, frames) => Promise.resolve(states.subarray(0, frames * size)),
  };
  // Sampled as the frames go by: the system's own figure starts from the parent process's peak.
  let peakBytes = 0;
  const secondsFor = async (sizes: GrowthSize) => {
    let total = 0;
    let start = 0;
    let end = 0;
    // The clock stops at the last frame: the summary's fixed cost would hide how the rest grows.
    const tick = () => {
      end = performance.now();
      peakBytes = Math.max(peakBytes, Deno.memoryUsage().rss);
    };
    for (const contender of contenders) {
      const timed: Contender = {
        open: (size) => contender.open(size).finally(() => start = performance.now()),
      };
      await scoreContender(timed, { system, truth, batch, ...sizes }, { tick });
      total += (end - start) / 1000;
    }
    return total;
  };
  await secondsFor(base);
  const seconds = await secondsFor({ cases, steps });
  return { cases, steps, seconds, peakBytes };
}

if (import.meta.main) {
  console.log(JSON.stringify(await probe(JSON.parse(Deno.args[0]))));
  Deno.exit();
}

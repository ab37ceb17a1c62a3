import { maxAbs } from "../../runtime/support/arrays.ts";
import { describeSetting, type SolverSetting } from "../../solvers/solver_setting.ts";
import { stableTimeStep } from "../../solvers/stability.ts";
import type { System } from "../../systems/system.ts";
import { accuracy, metricOf } from "../accuracy/accuracy.ts";
import { type CaseSet, scoreContender } from "../accuracy/roll_out.ts";
import { cpuPlatform } from "../platform/cpu_platform.ts";
import type { Platform } from "../platform/platform.ts";
import type {
  ContenderResult,
  FiniteOrNull,
  Ladder,
  Role,
  Scores,
  Sizes,
  Verdict,
} from "../results/results.ts";
import type { Stages } from "../study/stages.ts";
import { timeContenders, type TimedContender } from "../timing/timing.ts";
import { LadderSearch, type Trial } from "./ladder.ts";
import { verdictsFor } from "./verdict.ts";

/** A scored contender, with the means to run it again if it is to be timed. */
export interface ScoredContender {
  result: ContenderResult;
  run?: Omit<TimedContender, "id">;
}

export interface Surrogate extends ScoredContender {
  /** Its scores on the first selection cases. */
  target: Scores;
  trainingSeconds: FiniteOrNull;
}

export interface Arena {
  platform: Platform;
  sizes: Pick<Sizes, "ladder" | "samples" | "sampleSeconds">;
  selection: CaseSet;
  test: CaseSet;
  timedSteps: number;
  stages: Stages;
}

/** Sets surrogates against the ladder: chooses rungs, scores them, times everything, and gives the verdicts. */
export async function compareAtEqualAccuracy(
  { platform, sizes, selection, test, timedSteps, stages }: Arena,
  surrogates: Surrogate[],
  others: ScoredContender[] = [],
): Promise<{ contenders: ContenderResult[]; ladder: Ladder; verdicts: Verdict[] }> {
  const { system } = test;
  const metric = metricOf(system);
  const cpu = cpuPlatform(platform.cpu);
  const amplitude = Math.max(system.amplitude, maxAbs(await selection.truth.initial(0, selection.cases)));
  const search = new LadderSearch(
    system,
    sizes.ladder,
    amplitude,
    (setting) => scoreContender(solverOn(cpu, system, setting), selection, { headlineOnly: true }),
  );
  const finalists: Trial[] = [];
  await stages.run("ladder", async (tick) => {
    for (const [i, { target }] of surrogates.entries()) {
      finalists.push(
        ...await search.match(target, (done, total) => tick(i + done / total, surrogates.length)),
      );
    }
  });

  // A GPU network meets the finalists on its own device as well as on the CPU.
  const shown = new Set([...finalists, ...search.landmarks(surrogates.map(({ target }) => target))]);
  const planned = search.trials.filter((trial) => shown.has(trial)).flatMap((trial) => {
    const onGpu = platform.name !== cpu.name && finalists.includes(trial) && platform.supports(trial.setting);
    return (onGpu ? [cpu, platform] : [cpu]).map((where) => ({ where, setting: trial.setting }));
  });
  const baseline = paperSetting(system, amplitude);
  const rungs: ScoredContender[] = [];
  const paperSolver = await stages.run("solvers", async (tick) => {
    for (const { where, setting } of planned) {
      rungs.push(await scoreSolver("solver", where, setting, test));
      tick(rungs.length, planned.length + 1);
    }
    return scoreSolver("paper-solver", cpu, baseline, test);
  });

  const entries = [...surrogates, ...others, paperSolver, ...rungs];
  const contenders = entries.flatMap(({ result, run }) => run ? [{ id: result.id, ...run }] : []);
  const race = { ...sizes, system, states: test.truth, steps: timedSteps, cpu: platform.cpu };
  const timings = await stages.run(
    "timing",
    (tick) => timeContenders(contenders, { ...race, batch: Math.min(test.batch, test.cases) }, tick),
  );
  for (const { result } of entries) result.timings = timings[result.id] ?? result.timings;

  const verdicts = surrogates.flatMap(({ result, target, trainingSeconds }) => {
    const matching = search.matches(target).map(({ setting }) => setting);
    const matches = rungs.map((rung) => rung.result).filter(({ setting }) => matching.includes(setting!));
    return verdictsFor(metric, { surrogate: result, matches, trainingSeconds }, paperSolver.result);
  });
  const ladder = {
    metric,
    cases: selection.cases,
    targets: Object.fromEntries(
      surrogates.map(({ result, target }) => [result.id, accuracy(metric, target)]),
    ),
    rungs: search.trials.map(({ setting, scores }) => ({
      id: rungId(cpu, setting),
      setting,
      accuracy: accuracy(metric, scores),
      diverged: scores.diverged,
    })),
    reachedBelow: surrogates.every(({ target }) => search.matches(target).length < search.trials.length),
  };
  return { contenders: entries.map(({ result }) => result), ladder, verdicts };
}

/** A blow-up is a result here, and is counted as a diverged case. */
export function solverOn(platform: Platform, system: System, setting: SolverSetting) {
  return platform.solver(system, setting, { blowUp: "continue" });
}

function rungId(platform: Platform, setting: SolverSetting): string {
  return `solver:${platform.name}:${describeSetting(setting)}`;
}

export async function scoreSolver(
  role: Role,
  platform: Platform,
  setting: SolverSetting,
  test: CaseSet,
): Promise<ScoredContender> {
  const contender = solverOn(platform, test.system, setting);
  const scores = await scoreContender(contender, test, { headlineOnly: role !== "implicit" });
  const id = role === "solver" ? rungId(platform, setting) : role;
  return {
    result: {
      id,
      role,
      label: describeSetting(setting),
      engine: platform.name,
      setting,
      scores,
      timings: {},
    },
    run: { contender },
  };
}

/** A solver on the network's own grid in float64, chosen as the paper chose: with no regard to accuracy. */
function paperSetting(system: System, amplitude: number): SolverSetting {
  const { paperBaseline, points, dt } = system;
  const grid = { points, dt, precision: "float64" } as const;
  const setting: SolverSetting = paperBaseline
    ? { scheme: "rk4", discretisation: paperBaseline.discretisation, ...grid }
    : { scheme: "etdrk4", ...grid };
  const longest = Math.min(paperBaseline?.dt ?? dt, stableTimeStep(system, setting, amplitude));
  return { ...setting, dt: dt / Math.ceil(dt / longest - 1e-9) };
}

import { describeSetting, laterStepsOf, type SolverSetting } from "../../solvers/solver_setting.ts";
import { stableTimeStep } from "../../solvers/stability.ts";
import { presetsOf } from "../../systems/presets/presets.ts";
import type { System } from "../../systems/system.ts";
import { accuracy, matchesByResample, metricOf } from "../accuracy/accuracy.ts";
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
  Warning,
} from "../results/results.ts";
import type { Stages } from "../study/stages.ts";
import { busyWarnings } from "../timing/busy_machine.ts";
import type { TimeableContender } from "../timing/timed_run.ts";
import { type Sampling, timeContenders, type TimedContender } from "../timing/timing.ts";
import { type Grounds, reasonToWithhold } from "./judge.ts";
import { type LadderSearch, openLadder, type Trial } from "./ladder.ts";
import { hangsOnChoice, intervalEnds, selectionWarnings } from "./solver_choice.ts";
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
  /** Its scores on the larger selection set, if `run` cannot give them. */
  scoreMoreSelection?(): Promise<Scores>;
}

export interface ComparisonSetup extends Omit<Grounds, "persistence"> {
  platform: Platform;
  sizes: Pick<Sizes, "ladder" | "samples" | "sampleSeconds">;
  /** In place of that of `sizes`. */
  sampling?: Sampling;
  /** Without it, each contender is timed on its best batch. */
  fixedBatch?: number | null;
  selection: CaseSet;
  /** A larger set that begins with the cases of `selection`. It is opened only near a tie. */
  moreSelection?: { cases: number; open(): Promise<CaseSet> };
  test: CaseSet;
  timedSteps: number;
  stages: Stages;
}

export interface Comparison {
  contenders: ContenderResult[];
  ladder: Ladder;
  verdicts: Verdict[];
  /** Those of the set-up, and then the comparison's own. */
  warnings: Warning[];
}

/** How often a workload is timed on a machine that stays busy. */
const TIMING_ATTEMPTS = 2;

/**
 * Sets surrogates against the ladder: chooses solvers, scores them, times everything, and gives the verdicts.
 * `others` are timed too, and hold "Nothing changes". A contender whose `onFailure` was called is left out.
 */
export async function compareAtEqualAccuracy(
  setup: ComparisonSetup,
  surrogates: Surrogate[],
  others: ScoredContender[] = [],
): Promise<Comparison> {
  const { selection, moreSelection, stages } = setup;
  const scoredSolvers = new Map<string, ScoredContender>();
  const first = await compareOnce({ ...setup, scoredSolvers, stageSuffix: "" }, surrogates, others);
  const isOpen = ({ result }: Surrogate) =>
    first.verdicts.some((verdict) => verdict.surrogate === result.id && hangsOnChoice(verdict));
  if (!moreSelection || moreSelection.cases <= selection.cases || !surrogates.some(isOpen)) return first;

  const larger = await moreSelection.open();
  const remaining: Surrogate[] = [];
  for (const surrogate of surrogates.filter(({ result }) => first.contenders.includes(result))) {
    const target = isOpen(surrogate)
      ? await stages.run(
        `${surrogate.result.label} on more selection cases`,
        () => scoreAgain(surrogate, larger),
      )
      : surrogate.target;
    if (target) remaining.push({ ...surrogate, target });
  }
  const pass = { ...setup, selection: larger, scoredSolvers, stageSuffix: " with more selection cases" };
  return compareOnce(pass, remaining, others.filter(({ result }) => first.contenders.includes(result)));
}

/** Nothing if the surrogate fails. */
async function scoreAgain(
  { run, target, scoreMoreSelection }: Surrogate,
  selection: CaseSet,
): Promise<Scores | undefined> {
  if (!run) return await scoreMoreSelection?.() ?? target;
  try {
    return await scoreContender(run.contender, selection, { headlineOnly: true });
  } catch (error) {
    if (!run.onFailure) throw error;
    run.onFailure(error);
  }
}

/** One comparison on one selection set. */
interface Pass extends ComparisonSetup {
  /** By id. Scores on the test cases do not depend on the selection set, so a second pass keeps them. */
  scoredSolvers: Map<string, ScoredContender>;
  stageSuffix: string;
}

async function compareOnce(
  pass: Pass,
  surrogates: Surrogate[],
  others: ScoredContender[],
): Promise<Comparison> {
  const { platform, sizes, selection, test: { system }, truthError, warnings = [] } = pass;
  const metric = metricOf(system);
  const cpu = cpuPlatform(platform.cpu);
  const persistence = others.find(({ result }) => result.role === "persistence")?.result.scores;
  const grounds: Grounds = { persistence, truthError, warnings };
  const search = await openLadder(selection, platform.cpu, sizes.ladder);

  const onDevice = (platform.pricings ?? []).map((pricing) => search.pricedBy(pricing));
  const planned = await chooseSolvers(pass, search, onDevice, surrogates, grounds);
  const { paperSolver, rungs } = await scoreSolvers(
    pass,
    planned,
    paperSetting(system, search.flow.amplitude),
  );
  const contenders = await timeAll(pass, [...surrogates, ...others, paperSolver, ...rungs]);

  const judged = surrogates.filter(({ result }) => contenders.includes(result));
  const verdictsBySurrogate = judged.map(({ result, target, trainingSeconds }) => {
    const matching = [search, ...onDevice].flatMap((each) => each.matches(target));
    return verdictsFor(metric, {
      surrogate: result,
      matches: rungs.filter(({ trial }) => matching.includes(trial)).map((rung) => rung.result),
      alternatives: rungs.map(({ result, trial }) => (
        { solver: result, matches: matchesByResample(metric, trial.scores, target) }
      )),
      selectionCases: Math.min(target.cases, selection.cases),
      trainingSeconds,
      grounds,
    }, paperSolver.result);
  });
  const ladder: Ladder = {
    metric,
    cases: selection.cases,
    targets: Object.fromEntries(judged.map(({ result, target }) => [result.id, accuracy(metric, target)])),
    rungs: distinctTrials([search, ...onDevice].flatMap(({ trials }) => trials)).map((trial) => ({
      id: rungId(search.trials.includes(trial) ? cpu : platform, trial.setting),
      setting: trial.setting,
      accuracy: accuracy(metric, trial.scores),
      diverged: trial.scores.diverged,
    })),
    reachedBelow: judged.every(({ target }) => search.matches(target).length < search.trials.length),
  };
  const fewCases = judged.flatMap(({ result }, i) => selectionWarnings(result, verdictsBySurrogate[i]));
  return {
    contenders,
    ladder,
    verdicts: verdictsBySurrogate.flat(),
    warnings: [...warnings, ...busyWarnings(contenders), ...fewCases],
  };
}

interface PlannedSolver {
  trial: Trial;
  platform: Platform;
}

/** The first trial of each setting. */
function distinctTrials(trials: Trial[]): Trial[] {
  return [...Map.groupBy(trials, ({ setting }) => describeSetting(setting)).values()].map(([first]) => first);
}

/** The trials that are worth scoring on the test cases and timing: the CPU's from the cheapest on, and then a GPU's. */
async function chooseSolvers(
  { platform, test, stages, stageSuffix }: Pass,
  search: LadderSearch,
  onDevice: LadderSearch[],
  surrogates: Surrogate[],
  grounds: Grounds,
): Promise<PlannedSolver[]> {
  const metric = metricOf(test.system);
  const finalists: Trial[] = [];
  const deviceFinalists: Trial[] = [];
  await stages.run(`ladder${stageSuffix}`, async (tick) => {
    for (const [i, { target }] of surrogates.entries()) {
      finalists.push(
        ...await search.match(target, (done, total) => tick(i + done / total, surrogates.length)),
      );
      for (const other of onDevice) deviceFinalists.push(...await other.match(target));
    }
    for (const { result: { scores }, target } of surrogates) {
      if (reasonToWithhold({ ...grounds, metric, scores })) continue;
      finalists.push(...await intervalEnds(metric, search, target, finalists));
    }
  });
  const timed = new Set([...finalists, ...search.landmarks(surrogates.map(({ target }) => target))]);
  const cpu = cpuPlatform(platform.cpu);
  // A network on a GPU meets solvers on its own device as well as on the CPU.
  const onGpu = platform.name === cpu.name ? [] : distinctTrials([...deviceFinalists, ...finalists]);
  return [
    ...search.trials.filter((trial) => timed.has(trial)).map((trial) => ({ trial, platform: cpu })),
    ...onGpu.filter(({ setting }) => platform.supports(setting)).map((trial) => ({ trial, platform })),
  ];
}

function scoreSolvers(
  { platform, test, stages, stageSuffix, scoredSolvers }: Pass,
  planned: PlannedSolver[],
  paper: SolverSetting,
): Promise<{ paperSolver: ScoredContender; rungs: (ScoredContender & { trial: Trial })[] }> {
  const scored = async (role: Role, platform: Platform, setting: SolverSetting) => {
    const key = `${role} ${rungId(platform, setting)}`;
    if (!scoredSolvers.has(key)) scoredSolvers.set(key, await scoreSolver(role, platform, setting, test));
    return scoredSolvers.get(key)!;
  };
  return stages.run(`solvers${stageSuffix}`, async (tick) => {
    const rungs = [];
    for (const { trial, platform } of planned) {
      rungs.push({ ...await scored("solver", platform, trial.setting), trial });
      tick(rungs.length, planned.length + 1);
    }
    return { rungs, paperSolver: await scored("paper-solver", cpuPlatform(platform.cpu), paper) };
  });
}

/** Fills in the timings of all who can be run, and gives the results of all who did not fail. */
async function timeAll(
  { platform, sizes, sampling = sizes, fixedBatch, test, timedSteps, stages, stageSuffix }: Pass,
  scored: ScoredContender[],
): Promise<ContenderResult[]> {
  const contenders = scored.flatMap(({ result, run }): TimedContender[] => {
    if (!run) return [];
    const capacity = result.engine === platform.name ? platform.capacity : undefined;
    return [{ ...run, id: result.id, batch: fixedBatch ?? run.batch, capacity }];
  });
  const timings = await stages.run(`timing${stageSuffix}`, (tick) =>
    timeContenders(contenders, {
      ...sampling,
      system: test.system,
      states: test.truth,
      stateCount: test.cases,
      steps: timedSteps,
      batch: Math.min(test.batch, test.cases),
      bestBatch: !fixedBatch,
      attempts: TIMING_ATTEMPTS,
      cpu: platform.cpu,
    }, tick));
  for (const { result, run } of scored) if (run) result.timings = timings[result.id];
  return scored.filter(({ result, run }) => !run || result.timings.single).map(({ result }) => result);
}

/** A blow-up is a result here, and is counted as a diverged case. */
export function solverOn(platform: Platform, system: System, setting: SolverSetting): TimeableContender {
  const solver = platform.solver(system, setting, { blowUp: "continue" });
  return { open: (size) => solver.open(size), speedsUp: laterStepsOf(setting).length > 0 };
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
  const { points, dt } = system;
  const { paperBaseline } = presetsOf(system);
  const grid = { points, dt, precision: "float64" } as const;
  const setting: SolverSetting = paperBaseline
    ? { scheme: "rk4", discretisation: paperBaseline.discretisation, ...grid }
    : { scheme: "etdrk4", ...grid };
  const longest = Math.min(paperBaseline?.dt ?? dt, stableTimeStep(system, setting, amplitude));
  return { ...setting, dt: dt / Math.ceil(dt / longest - 1e-9) };
}

import { relaxation } from "../../solvers/finite_difference/relaxation.ts";
import type { Model } from "../../surrogate/model.ts";
import { parameterCount } from "../../surrogate/networks/network.ts";
import { discretise } from "../../systems/stencils/discretise.ts";
import { FrameRecorder } from "../accuracy/frame_recorder.ts";
import { scorePersistence } from "../accuracy/persistence.ts";
import { type CaseSet, scoreContender } from "../accuracy/roll_out.ts";
import { type CaseRequest, describeTruth, groundTruth } from "../accuracy/truth.ts";
import {
  compareAtEqualAccuracy,
  type ScoredContender,
  scoreSolver,
  type Surrogate,
} from "../cost/equal_accuracy.ts";
import { cpuPlatform } from "../platform/cpu_platform.ts";
import { examplesOf, type Recordings } from "../results/examples.ts";
import type { FinishedJob, Stability } from "../results/results.ts";
import { meanOf } from "../uncertainty/ensemble_source.ts";
import { scoreEnsemble } from "../uncertainty/score_ensemble.ts";
import { thisHost } from "./host.ts";
import type { JobContext } from "./job_context.ts";
import { deviceOf, factsOf } from "./job_facts.ts";
import { obtainModel } from "./job_model.ts";
import { longestRun } from "./profiles.ts";
import { modelFileOf } from "./settings.ts";
import { ensembleOf, type NamedContender, surrogatesOf } from "./surrogates.ts";

/** On a grid so stiff that the loss's scheme needs more for one frame, it would take longer than all the rest. */
const MOST_RELAXATION_STEPS = 2000;

interface CaseSets {
  test: CaseSet;
  selection: CaseSet;
}

/** One job from end to end: model, truth, scores, ladder, timing and verdicts. */
export async function studySystem(context: JobContext): Promise<FinishedJob> {
  const { settings, job, system, sizes, platform, truthTarget, cache, stages } = context;
  // First, so that a network too large for the engine is refused before the truth is made.
  const model = await obtainModel(context);
  const timedSteps = longestRun(sizes);
  const caseSets = {
    test: await caseSetOf(context, "test", sizes.cases, timedSteps),
    selection: await caseSetOf(context, "selection", sizes.selectionCases, sizes.steps),
  };
  const truth = await stages.run(
    "truth's own error",
    (tick) =>
      describeTruth(first(caseSets.test, sizes.refinedCases), truthTarget, cache, settings.seed, tick),
  );

  const surrogates: Surrogate[] = [];
  const recordings: Recordings = { predictions: [] };
  const namedContenders = await surrogatesOf(context, model);
  for (const namedContender of namedContenders) {
    const recorder = new FrameRecorder(system, sizes.steps);
    surrogates.push(await scoreSurrogate(context, caseSets, namedContender, model, recorder));
    recordings.predictions.push({ contender: namedContender.id, recorder });
  }
  const bayesian = await scoreBayesian(context, caseSets, namedContenders[0], model);
  if (bayesian) surrogates.splice(1, 0, bayesian.surrogate);
  const baselines = await stages.run("baselines", () => scoreBaselines(context, caseSets.test, model));

  const contest = await compareAtEqualAccuracy(
    { ...caseSets, platform, sizes, timedSteps, stages },
    surrogates,
    baselines,
  );
  return {
    ...job,
    status: "done",
    machine: thisHost(),
    device: deviceOf(platform),
    about: factsOf(system, timedSteps),
    truth,
    model: {
      origin: settings.pretrained ? "bundled" : "trained",
      parameters: parameterCount(system),
      file: modelFileOf(settings, job),
      training: model.training ?? null,
    },
    ...contest,
    uncertainty: bayesian?.uncertainty ?? null,
    examples: await examplesOf(caseSets.test, { ...recordings, ensemble: bayesian?.recorders }),
    stageSeconds: stages.seconds,
  };
}

async function caseSetOf(
  context: JobContext,
  set: CaseRequest["set"],
  cases: number,
  steps: number,
): Promise<CaseSet> {
  const { settings: { seed }, system, sizes: { batch }, truthTarget, cache, stages } = context;
  const truth = await stages.run(
    `truth of the ${set} cases`,
    (tick) => groundTruth(system, truthTarget, cache, { seed, set, cases, steps, batch }, tick),
  );
  return { system, truth, cases, steps: context.sizes.steps, batch };
}

function first(caseSet: CaseSet, cases: number): CaseSet {
  return { ...caseSet, cases: Math.min(caseSet.cases, cases) };
}

async function scoreSurrogate(
  { sizes, stages }: JobContext,
  { test, selection }: CaseSets,
  { contender, ...identity }: NamedContender,
  model: Model,
  recorder: FrameRecorder,
): Promise<Surrogate> {
  const { label, role } = identity;
  const scores = await stages.run(
    `scoring ${label}`,
    (tick) => scoreContender(contender, test, { recorder, tick }),
  );
  const stability = sizes.stabilitySteps === 0
    ? undefined
    : await stages.run(`long run of ${label}`, async (tick) => {
      const long = await scoreContender(contender, { ...test, steps: sizes.stabilitySteps }, { tick });
      const { cases, steps, diverged, divergedCases, spectrumError = null, spectrum } = long;
      return {
        cases,
        steps,
        diverged,
        divergedCases,
        spectrumError,
        spectrum: spectrum!,
      } satisfies Stability;
    });
  const target = await stages.run(
    `${label} on the selection cases`,
    (tick) => scoreContender(contender, selection, { headlineOnly: true, tick }),
  );
  const trainingSeconds = role === "network" ? model.training?.seconds ?? null : null;
  return {
    result: { ...identity, scores, stability, timings: {} },
    run: { contender },
    target,
    trainingSeconds,
  };
}

async function scoreBayesian(
  context: JobContext,
  { test, selection }: CaseSets,
  network: NamedContender,
  model: Model,
) {
  const { sizes, stages } = context;
  const source = ensembleOf(context, model);
  const label = "BAR-DenseED";
  if (!source) return undefined;
  const caseSet = first(test, sizes.ensembleCases);
  const contender = meanOf(source);
  const { scores, uncertainty, recorders } = await stages.run(
    `scoring ${label}`,
    (tick) => scoreEnsemble(source, model.posterior?.calibration, network.contender, caseSet, tick),
  );
  const target = await stages.run(
    `${label} on the selection cases`,
    (tick) => scoreContender(contender, first(selection, sizes.ensembleCases), { headlineOnly: true, tick }),
  );
  const surrogate: Surrogate = {
    result: { id: "ensemble", role: "ensemble", label, engine: network.engine, scores, timings: {} },
    run: { contender, batch: Math.min(caseSet.batch, caseSet.cases) },
    target,
    trainingSeconds: model.training ? model.training.seconds + model.training.swagSeconds : null,
  };
  return { surrogate, uncertainty, recorders };
}

/** What a network must beat, and the best that it could do: the scheme whose residual is its loss. */
async function scoreBaselines(
  { system, platform }: JobContext,
  test: CaseSet,
  model: Model,
): Promise<ScoredContender[]> {
  const { points, dt } = system;
  const { discretisation } = model.training?.recipe ?? system.paper ?? system.tuned;
  const setting = { scheme: "crank-nicolson", discretisation, points, dt, precision: "float64" } as const;
  const entries = [await scorePersistence(test)];
  if (relaxation(system, discretise(system, discretisation), dt).steps > MOST_RELAXATION_STEPS) {
    return entries;
  }
  return [...entries, await scoreSolver("implicit", cpuPlatform(platform.cpu), setting, test)];
}

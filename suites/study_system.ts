import { cpuPlatform } from "../gpu/cpu_platform.ts";
import { relaxation } from "../solvers/relaxation.ts";
import type { Model } from "../surrogate/model.ts";
import { parameterCount } from "../surrogate/network.ts";
import { discretise } from "../systems/discretise.ts";
import { type Entry, holdContest, solverEntry, type Surrogate } from "./contest.ts";
import { meanOf } from "./ensemble_source.ts";
import { examplesOf, type Recordings } from "./examples.ts";
import type { JobContext } from "./job_context.ts";
import { deviceOf, factsOf } from "./job_facts.ts";
import { obtainModel } from "./job_model.ts";
import { thisMachine } from "./machine.ts";
import { persistenceEntry } from "./persistence.ts";
import { longestRun } from "./profiles.ts";
import type { FinishedJob, Stability } from "./results.ts";
import { type Course, scoreContender } from "./roll_out.ts";
import { scoreEnsemble } from "./score_ensemble.ts";
import { modelFileOf } from "./settings.ts";
import { ensembleOf, type Predictor, predictorsOf } from "./surrogates.ts";
import { Tape } from "./tape.ts";
import { type CaseSet, describeTruth, groundTruth } from "./truth.ts";

/** On a grid so stiff that the loss's scheme needs more for one frame, it would take longer than all the rest. */
const MOST_RELAXATION_STEPS = 2000;

interface Courses {
  test: Course;
  selection: Course;
}

/** One job from end to end: model, truth, scores, ladder, timing and verdicts. */
export async function studySystem(context: JobContext): Promise<FinishedJob> {
  const { settings, job, system, sizes, platform, truthTarget, cache, stages } = context;
  // First, so that a network too large for the engine is refused before the truth is made.
  const model = await obtainModel(context);
  const timedSteps = longestRun(sizes);
  const courses = {
    test: await courseOf(context, "test", sizes.cases, timedSteps),
    selection: await courseOf(context, "selection", sizes.selectionCases, sizes.steps),
  };
  const truth = await stages.run(
    "truth's own error",
    (tick) => describeTruth(first(courses.test, sizes.refinedCases), truthTarget, cache, settings.seed, tick),
  );

  const surrogates: Surrogate[] = [], recordings: Recordings = { predictions: [] };
  const predictors = await predictorsOf(context, model);
  for (const predictor of predictors) {
    const tape = new Tape(system, sizes.steps);
    surrogates.push(await scorePredictor(context, courses, predictor, model, tape));
    recordings.predictions.push({ contender: predictor.id, tape });
  }
  const bayesian = await scoreBayesian(context, courses, predictors[0], model);
  if (bayesian) surrogates.splice(1, 0, bayesian.surrogate);
  const baselines = await stages.run("baselines", () => scoreBaselines(context, courses.test, model));

  const contest = await holdContest(
    { ...courses, platform, sizes, timedSteps, stages },
    surrogates,
    baselines,
  );
  return {
    ...job,
    status: "done",
    machine: thisMachine(),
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
    examples: await examplesOf(courses.test, { ...recordings, ensemble: bayesian?.tapes }),
    stageSeconds: stages.seconds,
  };
}

async function courseOf(
  context: JobContext,
  set: CaseSet["set"],
  cases: number,
  steps: number,
): Promise<Course> {
  const { settings: { seed }, system, sizes: { batch }, truthTarget, cache, stages } = context;
  const truth = await stages.run(
    `truth of the ${set} cases`,
    (tick) => groundTruth(system, truthTarget, cache, { seed, set, cases, steps, batch }, tick),
  );
  return { system, truth, cases, steps: context.sizes.steps, batch };
}

function first(course: Course, cases: number): Course {
  return { ...course, cases: Math.min(course.cases, cases) };
}

async function scorePredictor(
  { sizes, stages }: JobContext,
  { test, selection }: Courses,
  { contender, ...identity }: Predictor,
  model: Model,
  tape: Tape,
): Promise<Surrogate> {
  const { label, role } = identity;
  const scores = await stages.run(
    `scoring ${label}`,
    (tick) => scoreContender(contender, test, { tape, tick }),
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
  { test, selection }: Courses,
  network: Predictor,
  model: Model,
) {
  const { sizes, stages } = context, source = ensembleOf(context, model), label = "BAR-DenseED";
  if (!source) return undefined;
  const course = first(test, sizes.ensembleCases), contender = meanOf(source);
  const { scores, uncertainty, tapes } = await stages.run(
    `scoring ${label}`,
    (tick) => scoreEnsemble(source, model.posterior?.calibration, network.contender, course, tick),
  );
  const target = await stages.run(
    `${label} on the selection cases`,
    (tick) => scoreContender(contender, first(selection, sizes.ensembleCases), { headlineOnly: true, tick }),
  );
  const surrogate: Surrogate = {
    result: { id: "ensemble", role: "ensemble", label, engine: network.engine, scores, timings: {} },
    run: { contender, batch: Math.min(course.batch, course.cases) },
    target,
    trainingSeconds: model.training ? model.training.seconds + model.training.swagSeconds : null,
  };
  return { surrogate, uncertainty, tapes };
}

/** What a network must beat, and the best that it could do: the scheme whose residual is its loss. */
async function scoreBaselines(
  { system, platform }: JobContext,
  test: Course,
  model: Model,
): Promise<Entry[]> {
  const { points, dt } = system;
  const { discretisation } = model.training?.recipe ?? system.paper ?? system.tuned;
  const setting = { scheme: "crank-nicolson", discretisation, points, dt, precision: "float64" } as const;
  const entries = [await persistenceEntry(test)];
  if (relaxation(system, discretise(system, discretisation), dt).steps > MOST_RELAXATION_STEPS) {
    return entries;
  }
  return [...entries, await solverEntry("implicit", cpuPlatform(platform.cpu), setting, test)];
}

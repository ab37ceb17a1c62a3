import { relaxationOf } from "../../solvers/finite_difference/relaxation.ts";
import { suitsStencils } from "../../solvers/finite_difference/stencil_schemes.ts";
import { type Model, networkOf } from "../../surrogate/model.ts";
import { DEFAULT_NETWORK } from "../../surrogate/networks/catalogue.ts";
import { parameterCount } from "../../surrogate/networks/network.ts";
import { presetsOf } from "../../systems/presets/presets.ts";
import { scorePersistence } from "../accuracy/persistence.ts";
import type { CaseSet } from "../accuracy/roll_out.ts";
import { truthWarnings } from "../accuracy/truth.ts";
import { compareAtEqualAccuracy, type ScoredContender, scoreSolver } from "../cost/equal_accuracy.ts";
import { cpuPlatform } from "../platform/cpu_platform.ts";
import { examplesOf, type Recordings } from "../results/examples.ts";
import type { FinishedJob, NetworkRecord } from "../results/results.ts";
import { caseSetOf, moreSelectionOf, startingLater } from "./case_sets.ts";
import { thisHost } from "./host.ts";
import type { JobContext } from "./job_context.ts";
import { dataWarnings, longStepWarnings } from "./job_data.ts";
import { deviceOf, factsOf } from "./job_facts.ts";
import { type JobNetwork, obtainNetworks } from "./job_networks.ts";
import { identitiesOf } from "./network_names.ts";
import { longestRun } from "./profiles.ts";
import { scoreSurrogates, type StudiedSurrogate } from "./score_surrogates.ts";
import { modelFileOf } from "./settings.ts";
import { checkUserModels, openUserModels, pastFramesOf } from "./user_models.ts";

/** The loss's scheme is left out if one frame takes more iterations than this: it would outlast all the rest. */
const MOST_RELAXATION_STEPS = 2000;

/** One job from end to end: models, truth, scores, ladder, timing and verdicts. */
export async function studySystem(context: JobContext): Promise<FinishedJob> {
  const { settings, job, system, sizes, platform, stages, failures } = context;
  // The models come before the truth where they can, so that a job with none that works ends early.
  const loaded = await openUserModels(context, settings.models);
  const pastFrames = pastFramesOf(loaded);
  const makeSelection = () => caseSetOf(context, "selection", sizes.selectionCases, pastFrames + sizes.steps);
  const earlySelection = loaded.length ? await makeSelection() : undefined;
  const warnings = earlySelection ? await checkUserModels(context, loaded, earlySelection) : [];
  const userModels = failures.survivors(loaded);
  warnings.push(...longStepWarnings(context));
  const networks = await obtainNetworks(context);
  failures.requireAny([...userModels, ...networks]);
  const models = networks.map(({ model }) => model);
  warnings.push(...dataWarnings(context, models));

  const timedSteps = longestRun(sizes);
  const wholeTest = await caseSetOf(context, "test", sizes.cases, pastFrames + timedSteps);
  const truth = wholeTest.truth.record;
  for (const warning of truthWarnings(truth, system)) {
    context.warn(warning.message);
    warnings.push(warning);
  }
  const test = startingLater(wholeTest, pastFrames);
  const selection = startingLater(earlySelection ?? await makeSelection(), pastFrames);

  const scored = await scoreSurrogates(context, { test, selection }, networks, userModels);
  failures.requireAny(scored);
  const onResidual = models.find(({ sawSolverOutput }) => !sawSolverOutput);
  const baselines = await stages.run("baselines", () => scoreBaselines(context, test, onResidual));
  const comparison = await compareAtEqualAccuracy(
    {
      test,
      selection,
      moreSelection: moreSelectionOf(context, pastFrames),
      platform,
      sizes,
      sampling: context.sampling,
      fixedBatch: settings.batch,
      timedSteps,
      truthError: truth.ownError,
      warnings,
      stages,
    },
    scored,
    baselines,
  );
  for (const warning of comparison.warnings) if (!warnings.includes(warning)) context.warn(warning.message);
  const surrogates = scored.filter(({ result }) => !failures.has(result.id));
  failures.requireAny(surrogates);

  const records = networks.flatMap((network) => recordOf(context, network, surrogates) ?? []);
  return {
    ...job,
    status: "done",
    machine: thisHost(),
    device: deviceOf(platform),
    about: factsOf(system, timedSteps, pastFrames + 1),
    truth,
    ...comparison,
    failures: failures.list,
    ...releasedKeys(records),
    networks: records,
    examples: await examplesOf(test, recordingsOf(surrogates)),
    stageSeconds: stages.seconds,
  };
}

/** What a surrogate must beat, and the best that our `model` could do: the scheme whose residual is its loss. */
async function scoreBaselines(
  { system, platform }: JobContext,
  test: CaseSet,
  model: Model | undefined,
): Promise<ScoredContender[]> {
  const persistence = await scorePersistence(test);
  // That scheme is solved by finite differences, which cannot work out a derived field.
  if (!model || !suitsStencils(system)) return [persistence];
  const { points, dt } = system;
  const { paper, tuned } = presetsOf(system);
  const discretisation = model.training?.recipe.discretisation ?? (paper ?? tuned).discretisation;
  const setting = { scheme: "crank-nicolson", discretisation, points, dt, precision: "float64" } as const;
  if (relaxationOf(system, setting).steps > MOST_RELAXATION_STEPS) return [persistence];
  return [persistence, await scoreSolver("implicit", cpuPlatform(platform.cpu), setting, test)];
}

/** Nothing if the network is not among `surrogates`, because it failed. */
function recordOf(
  { settings, job, system }: JobContext,
  { name, model }: JobNetwork,
  surrogates: StudiedSurrogate[],
): NetworkRecord | undefined {
  const identities = identitiesOf(name);
  const network = surrogates.find(({ result }) => result.id === identities.network.id);
  const posterior = surrogates.find(({ result }) => result.id === identities.ensemble.id);
  return network && {
    name,
    origin: settings.pretrained ? "bundled" : "trained",
    parameters: parameterCount(networkOf(model, system)),
    file: modelFileOf(settings, job, name),
    training: model.training ?? null,
    sawSolverOutput: model.sawSolverOutput,
    contender: network.result.id,
    ensemble: posterior?.result.id ?? null,
    uncertainty: posterior?.ensemble?.uncertainty ?? null,
  };
}

/** Programs written for release 0.1.0 look for DenseED under these two keys. */
function releasedKeys(records: NetworkRecord[]): Pick<FinishedJob, "model" | "uncertainty"> {
  const record = records.find(({ name }) => name === DEFAULT_NETWORK);
  if (!record) return { model: null, uncertainty: null };
  const { name: _name, contender: _contender, ensemble: _ensemble, uncertainty, ...model } = record;
  return { model, uncertainty };
}

/** The pictures have room for one ensemble, which is the one that the job's `uncertainty` describes. */
function recordingsOf(surrogates: StudiedSurrogate[]): Recordings {
  const pictured = identitiesOf(DEFAULT_NETWORK).ensemble.id;
  return {
    predictions: surrogates.flatMap(({ result, recorder }) =>
      recorder ? [{ contender: result.id, recorder }] : []
    ),
    ensemble: surrogates.find(({ result }) => result.id === pictured)?.ensemble?.recorders,
  };
}

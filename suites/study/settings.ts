import { range } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { fileName } from "../../runtime/support/quoting.ts";
import { truthSetting } from "../../solvers/truth/truth_setting.ts";
import { bundledModel } from "../../surrogate/bundled.ts";
import { checkModelRequest } from "../../surrogate/external/load_contender.ts";
import type { ModelRequest } from "../../surrogate/external/model_request.ts";
import {
  buildNetwork,
  canonicalNetwork,
  DEFAULT_NETWORK,
  networkSlug,
} from "../../surrogate/networks/catalogue.ts";
import type { Network } from "../../surrogate/networks/network.ts";
import { checkTrainingMemory } from "../../surrogate/training/check_training_memory.ts";
import {
  flagOfChoice,
  type LossName,
  lossOf,
  type ProfileName,
  type Recipe,
  type RecipeChanges,
  recipeFor,
  type RecipeName,
} from "../../surrogate/training/recipe.ts";
import { loadSystem, PAPER_SYSTEMS } from "../../systems/catalogue.ts";
import { flagFor } from "../../systems/parameters.ts";
import { type Parameters, type System, withSteps } from "../../systems/system.ts";
import type { Job, Settings, SystemChoice } from "../results/results.ts";
import type { DataChoice } from "../training_data/data_choice.ts";
import { sizesFor } from "./profiles.ts";

export interface StudyRequest {
  /** Built-in names or paths of equation files. The default is the paper's three. */
  systems?: string[];
  overrides?: Partial<Parameters>;
  profile?: ProfileName;
  seed?: number;
  seeds?: number;
  pretrained?: boolean;
  recipe?: RecipeName;
  recipeChanges?: RecipeChanges;
  loss?: LossName;
  data?: DataChoice;
  /** The frames wanted of a rollout. */
  steps?: number;
  engines?: string[];
  threads?: number;
  batch?: number;
  validCorrelation?: number;
  /** Each `NAME[:SIZE=N,...]`. The default is DenseED alone. An empty list leaves only the user's models. */
  networks?: string[];
  models?: ModelRequest[];
}

/** The settings of a study that is to be run. Stored results may lack what a later version added. */
export interface StudySettings extends Required<Settings> {
  profile: ProfileName;
}

/** Fills in the defaults and the profile's sizes, and refuses what could not run. */
export async function makeSettings(request: StudyRequest = {}): Promise<StudySettings> {
  const { models = [], overrides = {} } = request;
  const networks = [...new Set(request.networks?.map(canonicalNetwork) ?? [DEFAULT_NETWORK])];
  const settings: StudySettings = {
    profile: request.profile ?? "quick",
    seed: request.seed ?? 0,
    seeds: request.seeds ?? 1,
    pretrained: Boolean(request.pretrained) && networks.length > 0,
    recipe: request.recipe ?? null,
    engines: request.engines?.length ? [...new Set(request.engines)] : ["auto"],
    threads: request.threads ?? null,
    batch: request.batch ?? null,
    validCorrelation: request.validCorrelation ?? null,
    steps: request.steps ?? null,
    loss: lossOf({ name: request.recipe, loss: request.loss, given: request.data }),
    data: request.data ?? null,
    recipeChanges: request.recipeChanges ?? {},
    systems: [],
    networks,
    contenders: models.map(({ path }) => path),
    models,
  };
  checkTrainingFlags(settings);

  const sources = request.systems?.length ? [...new Set(request.systems)] : PAPER_SYSTEMS;
  if (sources.length > 1 && (models.length || Object.keys(overrides).length)) {
    const [[name, value] = []] = Object.entries(overrides);
    const flag = models.length ? "--model" : flagFor(name!, value!).replace(/ [^=]*$/, "");
    throw new InputError(
      `Cannot apply ${flag} to ${sources.length} systems at once. Name one with --system`,
    );
  }
  for (const source of sources) {
    const system = withSteps(await loadSystem(source, overrides), settings.steps);
    if (settings.systems.some(({ name }) => fileName(name) === fileName(system.name))) {
      throw new InputError(`Cannot run two systems named ${JSON.stringify(system.name)}. Rename one of them`);
    }
    await checkFeasible(system, settings);
    settings.systems.push({
      name: system.name,
      source,
      overrides,
      sizes: sizesFor(system, settings.profile),
    });
  }
  return settings;
}

function checkTrainingFlags(settings: StudySettings): void {
  const { networks, models, pretrained, seeds, recipe, loss, data, recipeChanges } = settings;
  if (networks.length === 0 && models.length === 0) {
    throw new InputError("Cannot use --network none without a --model: there is nothing to judge. Add one");
  }
  const untrained = networks.length === 0 ? "--network none" : pretrained && "--pretrained";
  const training = [
    seeds > 1 && "--seeds",
    recipe && "--recipe",
    data && "--data",
    loss === "data" && "--loss data",
    ...Object.keys(recipeChanges).map((choice) => `--${flagOfChoice(choice)}`),
  ].find(Boolean);
  if (untrained && training) {
    throw new InputError(`Cannot use ${training} with ${untrained}: nothing is trained. Drop one of the two`);
  }
  const unbundled = pretrained && networks.find((network) => network !== DEFAULT_NETWORK);
  if (unbundled) {
    throw new InputError(
      `Cannot use --pretrained with --network ${unbundled}: only ${DEFAULT_NETWORK} comes trained. Drop one of the two`,
    );
  }
}

/** Refuses now what would otherwise fail a job minutes later. */
async function checkFeasible(system: System, settings: StudySettings): Promise<void> {
  if (settings.pretrained) await bundledModel(system);
  else {
    for (const name of settings.networks) {
      const network = buildNetwork(system, name);
      checkTrainingMemory(system, network, recipeOf(system, network, settings));
    }
  }
  truthSetting(system, system.amplitude);
  for (const model of settings.models) await checkModelRequest(model, system);
}

export function recipeOf(system: System, network: Network, settings: StudySettings): Recipe {
  const { profile, recipe, recipeChanges, loss, data } = settings;
  return recipeFor(system, profile, {
    ...recipeChanges,
    name: recipe ?? undefined,
    loss,
    given: data ?? undefined,
    network,
  });
}

export function planJobs({ systems, seed, seeds, engines }: Settings): Job[] {
  return systems.flatMap(({ name }) =>
    range(seeds).flatMap((i) =>
      engines.map((engine) => ({
        id: `${fileName(name)}-seed${seed + i}-${engine}`,
        system: name,
        seed: seed + i,
        engine,
      }))
    )
  );
}

export function choiceOf(settings: Settings, job: Job): SystemChoice {
  return settings.systems.find(({ name }) => name === job.system)!;
}

/** Relative to the run's folder. DenseED's model from a system's first job is named after the system alone. */
export function modelFileOf(settings: Settings, job: Job, network: string): string {
  const isFirst = job.seed === settings.seed && job.engine === settings.engines[0];
  const suffix = network === DEFAULT_NETWORK ? "" : `.${networkSlug(network)}`;
  return `models/${isFirst ? fileName(job.system) : job.id}${suffix}.safetensors`;
}

import { range } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { fileName } from "../../runtime/support/quoting.ts";
import { truthSetting } from "../../solvers/truth/truth_setting.ts";
import { bundledModel } from "../../surrogate/bundled.ts";
import { checkModelRequest } from "../../surrogate/external/load_contender.ts";
import type { ModelRequest } from "../../surrogate/external/model_request.ts";
import { buildNetwork, DEFAULT_NETWORK, type NetworkName } from "../../surrogate/networks/catalogue.ts";
import { checkTrainingMemory } from "../../surrogate/training/check_training_memory.ts";
import { type ProfileName, type Recipe, recipeFor } from "../../surrogate/training/recipe.ts";
import { loadSystem, PAPER_SYSTEMS } from "../../systems/catalogue.ts";
import { flagFor } from "../../systems/parameters.ts";
import type { Parameters, System } from "../../systems/system.ts";
import type { Job, Settings, SystemChoice } from "../results/results.ts";
import { sizesFor } from "./profiles.ts";

export interface StudyRequest {
  /** Built-in names or paths of equation files. The default is the paper's three. */
  systems?: string[];
  overrides?: Partial<Parameters>;
  profile?: ProfileName;
  seed?: number;
  seeds?: number;
  pretrained?: boolean;
  recipe?: "tuned" | "paper";
  engines?: string[];
  threads?: number;
  batch?: number;
  validCorrelation?: number;
  /** The default is DenseED alone. An empty list leaves only the user's models. */
  networks?: NetworkName[];
  models?: ModelRequest[];
}

/** The settings of a study that is to be run. Stored results may lack what a later version added. */
export interface StudySettings extends Required<Settings> {
  profile: ProfileName;
  networks: NetworkName[];
}

/** Fills in the defaults and the profile's sizes, and refuses what could not run. */
export async function makeSettings(request: StudyRequest = {}): Promise<StudySettings> {
  const { models = [], overrides = {} } = request;
  const networks = [...new Set(request.networks ?? [DEFAULT_NETWORK])];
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
    const system = await loadSystem(source, overrides);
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

function checkTrainingFlags({ networks, models, pretrained, seeds, recipe }: StudySettings): void {
  if (networks.length === 0 && models.length === 0) {
    throw new InputError("Cannot use --network none without a --model: there is nothing to judge. Add one");
  }
  const untrained = networks.length === 0 ? "--network none" : pretrained && "--pretrained";
  const training = seeds > 1 ? "--seeds" : recipe && "--recipe";
  if (untrained && training) {
    throw new InputError(`Cannot use ${training} with ${untrained}: nothing is trained. Drop one of the two`);
  }
}

/** Refuses now what would otherwise fail a job minutes later. */
async function checkFeasible(system: System, settings: StudySettings): Promise<void> {
  if (settings.pretrained) await bundledModel(system);
  else {
    for (const name of settings.networks) {
      checkTrainingMemory(system, buildNetwork(system, name), recipeOf(system, settings));
    }
  }
  truthSetting(system, system.amplitude);
  for (const model of settings.models) await checkModelRequest(model, system);
}

export function recipeOf(system: System, { profile, recipe }: StudySettings): Recipe {
  return recipeFor(system, profile, { name: recipe ?? undefined });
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
export function modelFileOf(settings: Settings, job: Job, network: NetworkName): string {
  const isFirst = job.seed === settings.seed && job.engine === settings.engines[0];
  const suffix = network === DEFAULT_NETWORK ? "" : `.${network}`;
  return `models/${isFirst ? fileName(job.system) : job.id}${suffix}.safetensors`;
}

import { range } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { fileName } from "../../runtime/support/quoting.ts";
import { truthSetting } from "../../solvers/truth/truth.ts";
import { bundledModel } from "../../surrogate/bundled.ts";
import { loadContender } from "../../surrogate/external/load_contender.ts";
import { checkTrainingMemory } from "../../surrogate/training/check_training_memory.ts";
import { type ProfileName, recipeFor } from "../../surrogate/training/recipe.ts";
import { loadSystem, SYSTEM_NAMES } from "../../systems/catalogue.ts";
import type { Parameters } from "../../systems/system.ts";
import type { Job, Settings, SystemChoice } from "../results/results.ts";
import { sizesFor } from "./profiles.ts";

export interface StudyRequest {
  /** Built-in names or paths of equation files. The default is every built-in system. */
  systems?: string[];
  overrides?: Partial<Parameters>;
  profile?: ProfileName;
  seed?: number;
  seeds?: number;
  pretrained?: boolean;
  recipe?: "tuned" | "paper";
  engines?: string[];
  threads?: number;
  /** Paths of ONNX models or TypeScript modules. */
  contenders?: string[];
}

/** Fills in the defaults and the profile's sizes, and refuses what could not run. */
export async function makeSettings(request: StudyRequest = {}): Promise<Settings> {
  const { overrides = {}, profile = "quick", seed = 0, seeds = 1, pretrained = false } = request;
  const sources = request.systems?.length ? [...new Set(request.systems)] : SYSTEM_NAMES;
  const contenders = [...new Set(request.contenders)];
  if (pretrained && (seeds > 1 || request.recipe)) {
    const flag = seeds > 1 ? "--seeds" : "--recipe";
    throw new InputError(`Cannot use ${flag} with --pretrained: nothing is trained. Drop one of the two`);
  }
  if (sources.length > 1 && (contenders.length || Object.keys(overrides).length)) {
    const flag = contenders.length ? "model" : Object.keys(overrides)[0];
    throw new InputError(
      `Cannot apply --${flag} to ${sources.length} systems at once. Name one with --system`,
    );
  }
  const systems: SystemChoice[] = [];
  for (const source of sources) {
    const system = await loadSystem(source, overrides);
    if (systems.some(({ name }) => fileName(name) === fileName(system.name))) {
      throw new InputError(`Cannot run two systems named ${JSON.stringify(system.name)}. Rename one of them`);
    }
    // Each of these refuses now what would otherwise fail a job minutes later.
    if (pretrained) await bundledModel(system);
    else checkTrainingMemory(system, recipeFor(system, profile, { name: request.recipe }));
    truthSetting(system, system.amplitude, 1);
    for (const path of contenders) await loadContender(path, system, { threads: 1 });
    systems.push({ name: system.name, source, overrides, sizes: sizesFor(system, profile) });
  }
  const engines = request.engines?.length ? [...new Set(request.engines)] : ["auto"];
  const recipe = request.recipe ?? null;
  const threads = request.threads ?? null;
  return { profile, seed, seeds, pretrained, recipe, engines, threads, systems, contenders };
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

/** Relative to the run's folder. A system's first job gets the plain name. */
export function modelFileOf(settings: Settings, job: Job): string {
  const first = job.seed === settings.seed && job.engine === settings.engines[0];
  return `models/${first ? fileName(job.system) : job.id}.safetensors`;
}

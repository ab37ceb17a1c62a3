import { chooseEngine } from "../suites/platform/choose_engine.ts";
import { ENGINE_CHOICES, type EngineChoice } from "../suites/platform/platform.ts";
import type { Model } from "../surrogate/model.ts";
import { buildNetwork } from "../surrogate/networks/catalogue.ts";
import { checkTrainingMemory } from "../surrogate/training/check_training_memory.ts";
import { PROFILE_NAMES, type ProfileName, RECIPE_NAMES, recipeFor } from "../surrogate/training/recipe.ts";
import { train as runRecipe } from "../surrogate/training/train.ts";
import { parseDiscretisation } from "../systems/stencils/discretisation.ts";
import type { System } from "../systems/system.ts";
import { checkOptions, SEED, THREADS } from "./checks.ts";

export interface TrainingChoices {
  /** The default is `quick`. */
  profile?: ProfileName;
  recipe?: "tuned" | "paper";
  /** The loss's stencils, such as `central4-skew`. */
  stencils?: string;
  seed?: number;
  engine?: EngineChoice;
  threads?: number;
  onProgress?(done: number, total: number): void;
}

/**
 * Trains a network and its posterior on the equation's residual, with no solver data.
 *
 * @example A short run on a small grid
 * ```ts
 * import assert from "node:assert/strict";
 * import { loadSystem, train } from "@fairstep/fairstep";
 *
 * const system = await loadSystem("ks", { length: 22, points: 32 });
 * const model = await train(system, { profile: "smoke", engine: "wasm", threads: 1 });
 * assert.equal(model.parameters.length, 22);
 * const { curve } = model.training!;
 * assert.ok(curve.at(-1)!.residual! < curve[0].residual!);
 * ```
 */
export async function train(system: System, choices: TrainingChoices = {}): Promise<Model> {
  checkOptions(choices, {
    profile: PROFILE_NAMES,
    recipe: RECIPE_NAMES,
    stencils: "string",
    seed: SEED,
    engine: ENGINE_CHOICES,
    threads: THREADS,
    onProgress: "function",
  });
  const { profile = "quick", stencils, seed = 0, threads, onProgress } = choices;
  const discretisation = stencils === undefined ? undefined : parseDiscretisation(stencils);
  const recipe = recipeFor(system, profile, { name: choices.recipe, discretisation });
  const network = buildNetwork(system);
  checkTrainingMemory(system, network, recipe);
  const work = { kind: "train", system, network, cases: recipe.batch } as const;
  const { engine } = await chooseEngine(choices.engine, { threads, work });
  return runRecipe(system, recipe, engine, { network, seed, onProgress });
}

import type { Tensor } from "../runtime/formats/stored_array.ts";
import { InputError } from "../runtime/support/errors.ts";
import { Check, POSITIVE, whole } from "../runtime/support/rules.ts";
import { Cache } from "../suites/cache.ts";
import { chooseEngine } from "../suites/platform/choose_engine.ts";
import { ENGINE_CHOICES, type EngineChoice } from "../suites/platform/platform.ts";
import { Stages } from "../suites/study/stages.ts";
import { gatherData, type GivenTrajectories } from "../suites/training_data/given_data.ts";
import { makeData } from "../suites/training_data/made_data.ts";
import type { Model } from "../surrogate/model.ts";
import { buildNetwork } from "../surrogate/networks/catalogue.ts";
import { checkTrainingMemory } from "../surrogate/training/check_training_memory.ts";
import { isDataRecipe } from "../surrogate/training/data_recipe.ts";
import {
  LOSS_NAMES,
  type LossName,
  PROFILE_NAMES,
  type ProfileName,
  RECIPE_NAMES,
  recipeFor,
  type RecipeName,
} from "../surrogate/training/recipe.ts";
import { train as runRecipe } from "../surrogate/training/train.ts";
import { parseDiscretisation } from "../systems/stencils/discretisation.ts";
import { stateSize, type System, withSteps } from "../systems/system.ts";
import { checkOptions, checkShape, SEED, THREADS } from "./checks.ts";

export interface TrainingChoices {
  /** `NAME[:SIZE=N,...]`. The default is `denseed`. */
  network?: string;
  /** The default is `quick`. */
  profile?: ProfileName;
  recipe?: RecipeName;
  /** The default is `residual`, or `data` if that is given. Without `data`, a solver makes the trajectories. */
  loss?: LossName;
  /** `[case, time, field, (y,) x]`, with frames Δt apart. Test and selection cases among them are left out. */
  data?: Tensor;
  /** The frames wanted of a rollout. With a long Δt it may be 1. */
  steps?: number;
  /** Optimiser steps, in place of the profile's. */
  updates?: number;
  /** The most steps in one update, and the highest learning rate, in place of the recipe's. */
  unroll?: number;
  rate?: number;
  /** The steps of trajectories that a solver makes. */
  examples?: number;
  /** The residual's stencils, such as `central4-skew`. */
  stencils?: string;
  seed?: number;
  engine?: EngineChoice;
  threads?: number;
  onProgress?(done: number, total: number): void;
}

/**
 * Trains a network and its posterior on the equation's residual, with no solver data, or else on trajectories.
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
    network: "string",
    profile: PROFILE_NAMES,
    recipe: RECIPE_NAMES,
    loss: LOSS_NAMES,
    data: new Check("a tensor, as { shape, data }", (value) => typeof value === "object" && value !== null),
    steps: whole(1, 1e6),
    updates: whole(1, 1e8),
    unroll: whole(1, 64),
    rate: POSITIVE,
    examples: whole(1, 1e8),
    stencils: "string",
    seed: SEED,
    engine: ENGINE_CHOICES,
    threads: THREADS,
    onProgress: "function",
  });
  const {
    profile = "quick",
    loss,
    updates,
    unroll,
    rate,
    examples,
    stencils,
    seed = 0,
    threads,
    onProgress,
  } = choices;
  const wanted = withSteps(system, choices.steps);
  const given = choices.data && trajectoriesOfTensor(choices.data, system);
  const network = buildNetwork(wanted, choices.network);
  const discretisation = stencils === undefined ? undefined : parseDiscretisation(stencils);
  const changes = { updates, unroll, rate, examples, discretisation };
  const recipe = recipeFor(wanted, profile, { ...changes, name: choices.recipe, loss, given, network });
  checkTrainingMemory(wanted, network, recipe);
  const work = { kind: "train", system: wanted, network, recipe, cases: recipe.batch } as const;
  const { engine, cpu } = await chooseEngine(choices.engine, { threads, work });
  if (!isDataRecipe(recipe)) return runRecipe(wanted, recipe, engine, { network, seed, onProgress });

  using resources = new DisposableStack();
  const stages = new Stages(system.name);
  const context = {
    system: wanted,
    profile,
    casesSeed: seed,
    target: cpu,
    cache: new Cache(),
    stages,
    resources,
  };
  const { cases, horizon, tolerance } = recipe;
  const data =
    await (given ? gatherData(context, given) : makeData(context, { cases, horizon, tolerance, seed }));
  return await runRecipe(wanted, recipe, engine, { network, data, seed, onProgress });
}

function trajectoriesOfTensor(tensor: Tensor, system: System): GivenTrajectories {
  checkShape("data", tensor, ["case", "time"], system);
  const [cases, frames] = tensor.shape;
  if (frames < 2) {
    throw new InputError("Cannot use the data: its cases have one frame each. Give at least two");
  }
  const placeOf = (caseIndex: number, frame: number): number =>
    (caseIndex * frames + frame) * stateSize(system);
  return {
    source: "a tensor",
    cases,
    steps: frames - 1,
    seconds: null,
    firstCase: 0,
    read: (caseIndex, first, count) =>
      Promise.resolve(tensor.data.subarray(placeOf(caseIndex, first), placeOf(caseIndex, first + count))),
  };
}

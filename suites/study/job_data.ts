// The trajectories that a job's networks train on, and what the results must say of any model that saw some.
import type { Model } from "../../surrogate/model.ts";
import { type DataRecipe, isDataRecipe } from "../../surrogate/training/data_recipe.ts";
import { longStepWarning, type Recipe } from "../../surrogate/training/recipe.ts";
import type { TrainingData } from "../../surrogate/training/training_data.ts";
import type { Warning } from "../results/results.ts";
import { dataFromFile } from "../training_data/data_choice.ts";
import { removalNote } from "../training_data/given_data.ts";
import { makeData } from "../training_data/made_data.ts";
import type { JobContext } from "./job_context.ts";

/** Gives the trajectories for a recipe, or nothing for one that trains on the residual. */
export type DataSource = (recipe: Recipe) => Promise<TrainingData | undefined>;

/** Trajectories are made or read when a network first needs them, and kept for the next one if it needs the same. */
export function openDataSource(context: JobContext, resources: DisposableStack): DataSource {
  const { settings, job, system, truthTarget: target, cache, stages } = context;
  let held: { key: string; data: Promise<TrainingData>; resources: DisposableStack } | undefined;
  resources.defer(() => held?.resources.dispose());

  const dataFor = ({ cases, horizon, tolerance }: DataRecipe): Promise<TrainingData> => {
    const order = { cases, horizon, tolerance, seed: job.seed };
    const key = settings.data?.fingerprint ?? JSON.stringify(order);
    if (held?.key === key) return held.data;
    held?.resources.dispose();
    const { profile, seed: casesSeed } = settings;
    const own = { system, profile, casesSeed, target, cache, stages, resources: new DisposableStack() };
    const data = settings.data ? dataFromFile(own, settings.data) : makeData(own, order);
    held = { key, data, resources: own.resources };
    return data;
  };
  return async (recipe) => isDataRecipe(recipe) ? await dataFor(recipe) : undefined;
}

/** A model file that learnt from the user's trajectories may have met test cases that were not looked for in them. */
export function leakWarning(
  { settings, sizes }: JobContext,
  { training }: Pick<Model, "training">,
): string | undefined {
  const { heldOut, source } = training?.data ?? {};
  if (!heldOut || heldOut.seeds.includes(settings.seed) && heldOut.testCases >= sizes.cases) return undefined;
  return `this model was trained on ${
    JSON.stringify(source)
  } without the first ${heldOut.testCases} test cases of ` +
    `seed ${
      heldOut.seeds.join(" and ")
    }, but this run tests on ${sizes.cases} of seed ${settings.seed}. If that file ` +
    "holds any of those, its scores are too good. Train it with this run's --seed and --profile";
}

/** Reasons to doubt the user's file, and news of any cases that it lost. */
export function dataWarnings({ settings, warn }: JobContext, models: Model[]): Warning[] {
  const record = models.find(({ training }) => training?.data)?.training?.data;
  const message = record && removalNote(record);
  if (message) warn(message);
  return [...settings.data?.warnings ?? [], ...message ? [{ kind: "held-out-cases-removed", message }] : []];
}

/** For a job that trains on the residual where it had better train on data. */
export function longStepWarnings({ settings, system, warn }: JobContext): Warning[] {
  const message = settings.loss === "residual" && settings.networks.length > 0 && longStepWarning(system);
  if (!message) return [];
  warn(message);
  return [{ kind: "long-residual-step", message }];
}

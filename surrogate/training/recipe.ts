import { InputError } from "../../runtime/support/errors.ts";
import { presetsOf } from "../../systems/presets/presets.ts";
import type { PaperSchedule, TunedSchedule } from "../../systems/presets/schedules.ts";
import type { Discretisation } from "../../systems/stencils/discretisation.ts";
import type { System } from "../../systems/system.ts";
import type { Optimizer } from "./optimizer.ts";

export const PROFILE_NAMES = ["smoke", "quick", "full", "paper"] as const;
export type ProfileName = typeof PROFILE_NAMES[number];

export const RECIPE_NAMES = ["tuned", "paper"] as const;

export interface TunedRecipe extends Omit<TunedSchedule, "updates" | "swagRate"> {
  name: "tuned";
  updates: number;
  /** How many training states there are to restart from. */
  states: number;
  optimizer: Optimizer["kind"];
  /** A snapshot follows every `interval` updates. */
  swag: { rate: number; snapshots: number; interval: number; rank: number };
}

export interface PaperRecipe extends PaperSchedule {
  name: "paper";
}

/** Every number that decides a training run, apart from the system and the seed. */
export type Recipe = TunedRecipe | PaperRecipe;

export interface RecipeChoices {
  name?: Recipe["name"];
  discretisation?: Discretisation;
  /** For the tuned recipe. */
  updates?: number;
  optimizer?: Optimizer["kind"];
  /** For the paper's recipe: it stops early, and its ramps keep their pace. */
  epochs?: number;
}

export function recipeFor(system: System, profile: ProfileName, choices: RecipeChoices = {}): Recipe {
  const name = choices.name ?? (profile === "paper" ? "paper" : "tuned");
  const misplaced = (name === "paper" ? ["updates", "optimizer"] as const : ["epochs"] as const).find((key) =>
    choices[key] !== undefined
  );
  if (misplaced) {
    throw new InputError(
      `Cannot set --${misplaced} for the ${name} recipe: it belongs to the other one. Leave it out, or change --recipe`,
    );
  }
  const recipe = name === "paper"
    ? paperRecipe(system, profile, choices)
    : tunedRecipe(system, profile, choices);
  return { ...recipe, discretisation: choices.discretisation ?? recipe.discretisation };
}

function tunedRecipe(system: System, profile: ProfileName, choices: RecipeChoices): TunedRecipe {
  const { updates: byProfile, swagRate, ...schedule } = presetsOf(system).tuned;
  const planned = profile === "smoke"
    ? Math.ceil(byProfile.quick / 40)
    : byProfile[profile === "quick" ? "quick" : "full"];
  const updates = choices.updates ?? planned;
  const snapshots = Math.min(30, Math.max(3, Math.floor(updates / 30)));
  return {
    name: "tuned",
    ...schedule,
    updates,
    states: Math.max(schedule.pool, Math.min(2560, updates)),
    optimizer: choices.optimizer ?? "soap",
    swag: {
      rate: swagRate,
      snapshots,
      interval: Math.min(100, Math.ceil(0.06 * updates / snapshots)),
      rank: snapshots,
    },
  };
}

function paperRecipe(system: System, profile: ProfileName, choices: RecipeChoices): PaperRecipe {
  const schedule = presetsOf(system).paper;
  if (!schedule) {
    throw new InputError(
      `Cannot use the paper's recipe on ${system.name}: the paper did not train it. Use --recipe tuned`,
    );
  }
  const epochs = choices.epochs ??
    { smoke: 1, quick: 3, full: schedule.epochs, paper: schedule.epochs }[profile];
  const snapshots = Math.max(2, Math.round(schedule.swag.snapshots * epochs / schedule.epochs));
  return {
    name: "paper",
    ...schedule,
    // A smoke run only shows that the recipe runs, so it takes two small batches an epoch.
    ...profile === "smoke" ? { batch: schedule.batch / 32, states: schedule.batch / 16 } : {},
    epochs,
    swag: { ...schedule.swag, snapshots, rank: Math.min(snapshots, schedule.swag.rank) },
  };
}

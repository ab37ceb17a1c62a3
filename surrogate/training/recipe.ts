import { InputError } from "../../runtime/support/errors.ts";
import { presetsOf } from "../../systems/presets/presets.ts";
import type { PaperSchedule, TunedSchedule } from "../../systems/presets/schedules.ts";
import type { Discretisation } from "../../systems/stencils/discretisation.ts";
import type { System } from "../../systems/system.ts";
import type { Network } from "../networks/network.ts";
import { type SwagSchedule, swagSchedule } from "../uncertainty/swag.ts";
import { type DataRecipe, dataRecipe } from "./data_recipe.ts";
import type { Optimizer } from "./optimizer.ts";
import { optimizerFor } from "./soap.ts";

export const PROFILE_NAMES = ["smoke", "quick", "full", "paper"] as const;
export type ProfileName = typeof PROFILE_NAMES[number];

/** `tuned` is our own, and has a form for each loss. The paper's is for the residual, and APEBench's for data. */
export const RECIPE_NAMES = ["tuned", "paper", "apebench"] as const;
export type RecipeName = typeof RECIPE_NAMES[number];

export const LOSS_NAMES = ["residual", "data"] as const;
export type LossName = typeof LOSS_NAMES[number];

export interface TunedRecipe extends Omit<TunedSchedule, "updates" | "swagRate"> {
  name: "tuned";
  updates: number;
  /** How many training states there are to restart from. */
  states: number;
  optimizer: Optimizer["kind"];
  swag: SwagSchedule;
}

export interface PaperRecipe extends PaperSchedule {
  name: "paper";
}

/** Every number that decides a training run, apart from the system and the seed. */
export type Recipe = TunedRecipe | PaperRecipe | DataRecipe;

/** Numbers that the user sets in place of a recipe's own. */
export interface RecipeChanges {
  updates?: number;
  optimizer?: Optimizer["kind"];
  batch?: number;
  rate?: number;
  unroll?: number;
  /** How many steps of trajectories a solver makes. */
  examples?: number;
}

export interface RecipeChoices extends RecipeChanges {
  name?: RecipeName;
  /** The default is `data` where `given` or the recipe's name asks for that, and else `residual`. */
  loss?: LossName;
  /** The sizes of the user's own trajectories. */
  given?: { cases: number; steps: number };
  /** A network may have its own numbers. The default is DenseED. */
  network?: Network;
  discretisation?: Discretisation;
  /** For the paper's recipe: it stops early, and its ramps keep their pace. */
  epochs?: number;
}

/** The choices that only some recipes take. */
const TAKEN_BY: [choices: (keyof RecipeChoices)[], recipes: Recipe["name"][]][] = [
  [["updates", "optimizer", "batch", "rate", "unroll"], ["tuned", "data", "apebench"]],
  [["examples"], ["data", "apebench"]],
  [["discretisation"], ["tuned", "paper"]],
  [["epochs"], ["paper"]],
];

/** The command line's name for a choice, without its dashes. */
export function flagOfChoice(choice: string): string {
  return choice === "batch" ? "train-batch" : choice === "discretisation" ? "stencils" : choice;
}

/** It refuses choices that ask for both losses. `given` only has to say whether the user gave trajectories. */
export function lossOf(
  { name, loss, given }: Pick<RecipeChoices, "name" | "loss"> & { given?: unknown },
): LossName {
  const forData = given
    ? "--data"
    : loss === "data"
    ? "--loss data"
    : name === "apebench" && "--recipe apebench";
  const forResidual = loss === "residual" ? "--loss residual" : name === "paper" && "--recipe paper";
  if (forData && forResidual) {
    throw new InputError(
      `Cannot use ${forData} with ${forResidual}: one trains on trajectories, and the other on the equation alone. ` +
        "Drop one of the two",
    );
  }
  return forData ? "data" : "residual";
}

/** The residual is that of one Crank-Nicolson step, which this many of the equation's own steps are too many for. */
const LONGEST_RESIDUAL_STEP = 10;

/** What to tell a user who trains on the residual with frames far apart. */
export function longStepWarning({ dt, definition }: System): string | undefined {
  const steps = dt / definition.parameters.dt;
  if (!(steps >= LONGEST_RESIDUAL_STEP)) return undefined;
  return `Δt is ${
    Math.round(steps)
  } times the equation's own, and the residual takes it as one step, which is ` +
    "likely to teach the network a wrong answer. For frames this far apart, use --loss data";
}

export function recipeFor(system: System, profile: ProfileName, choices: RecipeChoices = {}): Recipe {
  if (lossOf(choices) === "data") {
    refuseMisplaced(choices.name === "apebench" ? "apebench" : "data", choices);
    return dataRecipe(system, profile, choices);
  }
  const name = choices.name ?? (profile === "paper" ? "paper" : "tuned");
  refuseMisplaced(name, choices);
  const recipe = name === "paper"
    ? paperRecipe(system, profile, choices)
    : tunedRecipe(system, profile, choices);
  return { ...recipe, discretisation: choices.discretisation ?? recipe.discretisation };
}

function refuseMisplaced(name: Recipe["name"], choices: RecipeChoices): void {
  if (choices.given && choices.examples !== undefined) {
    throw new InputError(
      "Cannot use --examples with --data: no trajectories are made. Choose cases of the file with --data-case",
    );
  }
  for (const [keys, recipes] of TAKEN_BY) {
    const given = keys.find((key) => choices[key] !== undefined);
    if (!given || recipes.includes(name)) continue;
    throw new InputError(
      `Cannot set --${flagOfChoice(given)} for the ${name} recipe: it belongs to another one. ` +
        "Leave it out, or change --recipe or --loss",
    );
  }
}

/** The systems' rates suit a small increment. A network that gives the whole state diverges at them. */
const HIGHEST_RATE_FOR_A_STATE = 2e-3;

function tunedRecipe(system: System, profile: ProfileName, choices: RecipeChoices): TunedRecipe {
  const { updates: byProfile, swagRate, ...schedule } = presetsOf(system).tuned;
  const planned = profile === "smoke"
    ? Math.ceil(byProfile.quick / 40)
    : byProfile[profile === "quick" ? "quick" : "full"];
  const { updates = planned, batch = schedule.batch, network, unroll = schedule.unroll } = choices;
  const pool = Math.max(schedule.pool, batch);
  return {
    name: "tuned",
    ...schedule,
    updates,
    batch,
    rate: choices.rate ?? Math.min(schedule.rate, network?.givesState ? HIGHEST_RATE_FOR_A_STATE : Infinity),
    unroll,
    pool,
    horizon: Math.min(schedule.horizon, system.steps ?? Infinity),
    states: Math.max(pool, Math.min(2560, updates)),
    optimizer: choices.optimizer ?? (network ? optimizerFor(network) : "soap"),
    swag: swagSchedule(updates, swagRate),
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

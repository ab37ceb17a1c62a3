// The flags that say how our networks are trained, in `train` and in a study.
import { InputError } from "../../runtime/support/errors.ts";
import { canonicalNetwork, NETWORK_NAMES } from "../../surrogate/networks/catalogue.ts";
import { LOSS_NAMES, RECIPE_NAMES, type RecipeChanges } from "../../surrogate/training/recipe.ts";
import { DATA_FILE_FLAGS } from "./data_flags.ts";
import { choice, type Flag, type FlagValues, integer, parsed, path, positive } from "./flag_types.ts";

export const DATA_FLAGS = {
  data: path("FILE", "train on these trajectories, in any format that `score` reads"),
  "data-seconds": positive("what making --data took, for the break-even count", { max: 1e10 }),
  ...DATA_FILE_FLAGS,
};

export const TRAINING_FLAGS = {
  loss: choice(
    LOSS_NAMES,
    "learn from the equation alone, or from trajectories, which a solver makes unless --data gives them " +
      "(default: residual, or data with --data)",
  ),
  recipe: choice(
    RECIPE_NAMES,
    "how to train (default: tuned, or paper for the residual in the paper profile)",
  ),
  updates: integer("optimiser steps, in place of the profile's", { max: 1e8 }),
  optimizer: choice(["soap", "adam"], "the optimiser, in place of the recipe's"),
  rate: positive("the highest learning rate, in place of the recipe's", { max: 10 }),
  "train-batch": integer("the cases in one update, in place of the recipe's", { max: 4096 }),
  unroll: integer("the most steps in one update, in place of the recipe's", { max: 64 }),
  examples: integer("the steps of trajectories that a solver makes for --loss data", { max: 1e8 }),
  ...DATA_FLAGS,
};

export const STEPS_FLAG = {
  steps: integer("the frames wanted of a rollout; with a long --dt it may be 1 (default: the system's)", {
    max: 1e6,
  }),
};

/** Its value is the network's text in its one spelling, or one of `others`. */
export function networkFlag(help: string, others: string[] = []): Flag<string | undefined> {
  return parsed(
    "NAME[:SIZE=N,...]",
    `${help}: ${[...NETWORK_NAMES, ...others].join(", ")} (default: denseed)`,
    (text) => others.includes(text) ? text : canonicalNetwork(text),
  );
}

/** Only those that were given. */
export function recipeChangesOf(flags: FlagValues<typeof TRAINING_FLAGS>): RecipeChanges {
  const { updates, optimizer, rate, "train-batch": batch, unroll, examples } = flags;
  const changes = { updates, optimizer, rate, batch, unroll, examples };
  return Object.fromEntries(Object.entries(changes).filter(([, value]) => value !== undefined));
}

/** The first of the `known` flags that has a value. */
export function firstGiven<Known extends object>(
  known: Known,
  flags: Record<keyof Known, unknown>,
): string | undefined {
  return Object.keys(known).find((name) => flags[name as keyof Known] !== undefined);
}

export function checkDataFlags(flags: FlagValues<typeof DATA_FLAGS>): void {
  const stray = flags.data === undefined && firstGiven(DATA_FLAGS, flags);
  if (stray) {
    throw new InputError(`Cannot use --${stray} without --data: it is about that file. Add it, or drop this`);
  }
}

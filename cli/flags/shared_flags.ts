import { SEED, THREADS } from "../../api/checks.ts";
import { ENGINE_CHOICES } from "../../suites/platform/platform.ts";
import { RECIPE_NAMES } from "../../surrogate/training/recipe.ts";
import { isEquationFile } from "../../systems/catalogue.ts";
import type { Parameters } from "../../systems/system.ts";
import {
  choice,
  type FlagValues,
  integer,
  path,
  positive,
  required,
  toggle,
  withDefault,
} from "./flag_types.ts";
import { userPath } from "./user_path.ts";

export const SYSTEM_ARGUMENT = { S: "ks, burgers1d, burgers2d, or an equation's .ts file" };

/** A system's name as it stands, and an equation's file as an absolute path: what `loadSystem` takes. */
export function systemSource(typed: string): string {
  return isEquationFile(typed) ? userPath(typed) : typed;
}

export const SYSTEM_FLAGS = {
  length: positive("the side of the periodic domain, such as 2 or 32pi", { min: 1e-6, max: 1e6, pi: true }),
  nu: positive("the viscosity", { max: 1e6 }),
  dt: positive("the time between frames", { max: 1e6 }),
  points: integer("grid points along each axis", { min: 8, max: 65536 }),
};

/** Only the parameters that were given, ready to be spread over a system's own. */
export function overridesOf(flags: FlagValues<typeof SYSTEM_FLAGS>): Partial<Parameters> {
  const names = Object.keys(SYSTEM_FLAGS) as (keyof Parameters)[];
  return Object.fromEntries(names.flatMap((name) => flags[name] === undefined ? [] : [[name, flags[name]]]));
}

export const ROLLOUT_FLAGS = {
  initial: required(path("FILE", "the initial states, as [case, field, (y,) x]")),
  steps: required(integer("how many frames to add to frame 0")),
  out: required(path("FILE", "the .npy file to write, as [case, time, field, (y,) x]")),
};

export const ENGINE_FLAGS = {
  engine: withDefault(choice(ENGINE_CHOICES, "what runs the work"), "auto"),
  threads: integer("CPU threads (default: one for each core)", THREADS),
};

export const RECIPE_FLAG = {
  recipe: choice(RECIPE_NAMES, "how to train (default: tuned, or paper in the paper profile)"),
};

export const SEED_FLAG = {
  seed: withDefault(integer("the seed of all random draws", SEED), 0),
};

export const FORCE_FLAG = { force: toggle("replace output that exists already") };

import { ENGINE_CHOICES } from "../../suites/platform/platform.ts";
import type { Settings } from "../../suites/results/results.ts";
import { makeSettings } from "../../suites/study/settings.ts";
import { PROFILE_NAMES } from "../../surrogate/training/recipe.ts";
import { choice, type FlagValues, integer, path, repeated, text, toggle, withDefault } from "./flag_types.ts";
import {
  ENGINE_FLAGS,
  overridesOf,
  RECIPE_FLAG,
  SEED_FLAG,
  SYSTEM_ARGUMENT,
  SYSTEM_FLAGS,
  systemSource,
} from "./shared_flags.ts";

/** The flags that say which study to run. */
export const STUDY_FLAGS = {
  system: repeated(text("S", `${SYSTEM_ARGUMENT.S} (default: the first three)`)),
  profile: withDefault(choice(PROFILE_NAMES, "how long to train, and on how many cases to score"), "quick"),
  pretrained: toggle("train nothing, and use the bundled models"),
  ...RECIPE_FLAG,
  seeds: withDefault(integer("networks to train for each system, from --seed on", { max: 1000 }), 1),
  model: repeated(path("FILE", "your own contender: an .onnx model or a .ts module")),
  engine: repeated(choice(ENGINE_CHOICES, "what runs the work; each is timed (default: auto)")),
  threads: ENGINE_FLAGS.threads,
  ...SEED_FLAG,
  ...SYSTEM_FLAGS,
};

export function settingsOf(flags: FlagValues<typeof STUDY_FLAGS>): Promise<Settings> {
  const { profile, pretrained, recipe, seed, seeds, threads } = flags;
  return makeSettings({
    systems: flags.system.map(systemSource),
    overrides: overridesOf(flags),
    engines: flags.engine,
    contenders: flags.model,
    profile,
    pretrained,
    recipe,
    seed,
    seeds,
    threads,
  });
}

import { InputError } from "../../runtime/support/errors.ts";
import { ENGINE_CHOICES } from "../../suites/platform/platform.ts";
import { makeSettings, type StudyRequest, type StudySettings } from "../../suites/study/settings.ts";
import { DEFAULT_NETWORK, NETWORK_NAMES, type NetworkName } from "../../surrogate/networks/catalogue.ts";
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
  network: repeated(
    choice(
      [...NETWORK_NAMES, "none"],
      `our network to judge; none leaves only --model (default: ${DEFAULT_NETWORK})`,
    ),
  ),
  pretrained: toggle("train nothing, and use the bundled models"),
  ...RECIPE_FLAG,
  seeds: withDefault(integer("networks to train for each system, from --seed on", { max: 1000 }), 1),
  model: repeated(path("FILE", "your own contender: an .onnx model or a .ts module")),
  name: repeated(text("TEXT", "what to call each --model, in their order (default: its file's name)")),
  engine: repeated(choice(ENGINE_CHOICES, "what runs the work; each is timed (default: auto)")),
  threads: ENGINE_FLAGS.threads,
  ...SEED_FLAG,
  ...SYSTEM_FLAGS,
};

export function settingsOf(flags: FlagValues<typeof STUDY_FLAGS>): Promise<StudySettings> {
  const { profile, pretrained, recipe, seed, seeds, threads } = flags;
  return makeSettings({
    systems: flags.system.map(systemSource),
    overrides: overridesOf(flags),
    engines: flags.engine,
    networks: networksOf(flags.network),
    models: modelsOf(flags),
    profile,
    pretrained,
    recipe,
    seed,
    seeds,
    threads,
  });
}

function networksOf(given: (NetworkName | "none")[]): NetworkName[] | undefined {
  if (given.length === 0) return undefined;
  const networks = given.filter((name) => name !== "none");
  if (networks.length && given.includes("none")) {
    throw new InputError(`Cannot use --network none with --network ${networks[0]}. Drop one of the two`);
  }
  return networks;
}

function modelsOf({ model: paths, name: names }: FlagValues<typeof STUDY_FLAGS>): StudyRequest["models"] {
  if (names.length && names.length !== paths.length) {
    throw new InputError(
      `Cannot pair ${names.length} --name with ${paths.length} --model. Give one name for each model, in their order`,
    );
  }
  return paths.map((path, i) => ({ path, name: names[i] }));
}

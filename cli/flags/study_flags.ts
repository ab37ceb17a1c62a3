import { InputError } from "../../runtime/support/errors.ts";
import { ENGINE_CHOICES } from "../../suites/platform/platform.ts";
import { makeSettings, type StudySettings } from "../../suites/study/settings.ts";
import type { ModelRequest } from "../../surrogate/external/model_request.ts";
import { lossOf, PROFILE_NAMES } from "../../surrogate/training/recipe.ts";
import { loadSystem } from "../../systems/catalogue.ts";
import { settleData, type SettledData } from "../inputs/open_data.ts";
import { noteUsed } from "../inputs/used_line.ts";
import { choice, type FlagValues, integer, repeated, text, toggle, withDefault } from "./flag_types.ts";
import { MODEL_FLAGS, modelRequestsOf } from "./model_flags.ts";
import { VALID_CORRELATION_FLAG } from "./score_flags.ts";
import {
  ENGINE_FLAGS,
  overridesOf,
  SEED_FLAG,
  SYSTEM_ARGUMENT,
  SYSTEM_FLAGS,
  systemSource,
} from "./shared_flags.ts";
import {
  checkDataFlags,
  networkFlag,
  recipeChangesOf,
  STEPS_FLAG,
  TRAINING_FLAGS,
} from "./training_flags.ts";

/** The flags that say which study to run. */
export const STUDY_FLAGS = {
  system: repeated(text("S", `${SYSTEM_ARGUMENT.S} (default: the paper's three)`)),
  profile: withDefault(choice(PROFILE_NAMES, "how long to train, and on how many cases to score"), "quick"),
  network: repeated(networkFlag("our network to judge, or none to leave only --model", ["none"])),
  pretrained: toggle("train nothing, and use the bundled models"),
  ...STEPS_FLAG,
  ...TRAINING_FLAGS,
  seeds: withDefault(integer("networks to train for each system, from --seed on", { max: 1000 }), 1),
  ...MODEL_FLAGS,
  name: text("TEXT", "what to call a lone model (default: its file's name)"),
  engine: repeated(choice(ENGINE_CHOICES, "what runs the work; each is timed (default: auto)")),
  threads: ENGINE_FLAGS.threads,
  batch: integer("time every contender on a batch of this many cases (default: each on its best)", {
    max: 65536,
  }),
  ...VALID_CORRELATION_FLAG,
  ...SEED_FLAG,
  ...SYSTEM_FLAGS,
};

export async function settingsOf(flags: FlagValues<typeof STUDY_FLAGS>): Promise<StudySettings> {
  const { profile, pretrained, recipe, loss, steps, seed, seeds, threads, batch } = flags;
  const { data, overrides } = await dataOf(flags) ?? { data: undefined, overrides: overridesOf(flags) };
  return makeSettings({
    systems: flags.system.map(systemSource),
    overrides,
    engines: flags.engine,
    networks: networksOf(flags.network),
    models: modelsOf(flags),
    profile,
    pretrained,
    recipe,
    recipeChanges: recipeChangesOf(flags),
    loss,
    data,
    steps,
    seed,
    seeds,
    threads,
    batch,
    validCorrelation: flags["valid-correlation"],
  });
}

/** Mistakes in the flags are refused first, since reading the file may take long. */
async function dataOf(flags: FlagValues<typeof STUDY_FLAGS>): Promise<SettledData | undefined> {
  checkDataFlags(flags);
  if (flags.data === undefined) return undefined;
  lossOf({ name: flags.recipe, loss: flags.loss, given: flags.data });
  if (new Set(flags.system).size !== 1) {
    throw new InputError(
      "Cannot use --data without just one --system: the file is of one equation. Name that one",
    );
  }
  return await settleData(flags.data, systemSource(flags.system[0]), overridesOf(flags), flags);
}

function networksOf(given: string[]): string[] | undefined {
  if (given.length === 0) return undefined;
  const networks = given.filter((name) => name !== "none");
  if (networks.length && given.includes("none")) {
    throw new InputError(`Cannot use --network none with --network ${networks[0]}. Drop one of the two`);
  }
  return networks;
}

function modelsOf(flags: FlagValues<typeof STUDY_FLAGS>): ModelRequest[] {
  const { model, name } = flags;
  if (name === undefined) return modelRequestsOf(flags);
  if (model.length !== 1 || model[0].name) {
    throw new InputError(
      "Cannot use --name: it names a lone --model that has no name yet. Write --model NAME=FILE",
    );
  }
  return modelRequestsOf({ ...flags, model: [{ ...model[0], name }] });
}

/** Prints the parameters of each system of a study, and where they came from. */
export async function noteSystems({ systems, data }: StudySettings): Promise<void> {
  // A file of data has had its own line, which also says what the file gave.
  if (data) return;
  for (const { source, overrides } of systems) noteUsed(await loadSystem(source, overrides), overrides);
}

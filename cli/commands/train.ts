import { existsSync } from "node:fs";
import { basename } from "node:path";
import { digest } from "../../runtime/support/digest.ts";
import { InputError, RunError } from "../../runtime/support/errors.ts";
import { shellWord } from "../../runtime/support/quoting.ts";
import { VERSION } from "../../runtime/support/version.ts";
import { Cache } from "../../suites/cache.ts";
import { chooseEngine } from "../../suites/platform/choose_engine.ts";
import type { Platform } from "../../suites/platform/platform.ts";
import { Stages } from "../../suites/study/stages.ts";
import { type DataChoice, dataFromFile } from "../../suites/training_data/data_choice.ts";
import type { DataContext } from "../../suites/training_data/data_context.ts";
import { removalNote } from "../../suites/training_data/given_data.ts";
import { makeData } from "../../suites/training_data/made_data.ts";
import { calibratePosterior } from "../../suites/uncertainty/calibrate.ts";
import type { Model } from "../../surrogate/model.ts";
import { readModel, writeModel } from "../../surrogate/model_file.ts";
import { buildNetwork } from "../../surrogate/networks/catalogue.ts";
import { checkTrainingMemory } from "../../surrogate/training/check_training_memory.ts";
import { type DataRecipe, isDataRecipe } from "../../surrogate/training/data_recipe.ts";
import { longStepWarning, lossOf, PROFILE_NAMES, recipeFor } from "../../surrogate/training/recipe.ts";
import { train } from "../../surrogate/training/train.ts";
import type { TrainingData } from "../../surrogate/training/training_data.ts";
import { loadSystem } from "../../systems/catalogue.ts";
import { flagFor } from "../../systems/parameters.ts";
import { parseDiscretisation } from "../../systems/stencils/discretisation.ts";
import { type System, withSteps } from "../../systems/system.ts";
import { defineCommand } from "../command.ts";
import { choice, type FlagValues, integer, parsed, path, required } from "../flags/flag_types.ts";
import {
  ENGINE_FLAGS,
  FORCE_FLAG,
  overridesOf,
  SEED_FLAG,
  SYSTEM_ARGUMENT,
  SYSTEM_FLAGS,
  systemSource,
} from "../flags/shared_flags.ts";
import {
  checkDataFlags,
  firstGiven,
  networkFlag,
  recipeChangesOf,
  STEPS_FLAG,
  TRAINING_FLAGS,
} from "../flags/training_flags.ts";
import { settleData } from "../inputs/open_data.ts";
import { openModel } from "../inputs/open_model.ts";
import { noteUsed } from "../inputs/used_line.ts";
import { checkOutputFile } from "../outputs/check_output.ts";
import { note, warn, withProgress, withStages } from "../outputs/progress.ts";

/** The paper's number of posterior draws. */
const CALIBRATION_DRAWS = 30;

const RECIPE_FLAGS = {
  profile: choice(PROFILE_NAMES, "how long to train (default: quick)"),
  network: networkFlag("the network to train"),
  ...TRAINING_FLAGS,
  stencils: parsed(
    "NAME",
    "the loss's stencils, such as central4-skew or spectral-flux",
    parseDiscretisation,
  ),
  epochs: integer("epochs of the paper recipe, in place of the profile's", { max: 1e5 }),
};

const FLAGS = {
  out: required(path("FILE", "the .safetensors model to write")),
  ...RECIPE_FLAGS,
  ...STEPS_FLAG,
  calibrate: integer("afterwards, fit the scale of the posterior's σ to this many solver runs", {
    max: 10_000,
  }),
  from: path("FILE", "train nothing, and --calibrate this model"),
  ...SYSTEM_FLAGS,
  ...ENGINE_FLAGS,
  ...SEED_FLAG,
  ...FORCE_FLAG,
};
type Given = FlagValues<typeof FLAGS>;

export const command = defineCommand({
  description:
    "Trains a network and its SWAG posterior on the residual of the equation, with no solver data, or with --loss data on trajectories. " +
    "It keeps a checkpoint beside the output: after an interruption, the same command goes on from there.",
  arguments: SYSTEM_ARGUMENT,
  flags: FLAGS,
  examples: [
    "train ks --out ks.safetensors",
    "train burgers1d --nu 0.01 --points 128 --stencils central6-skew --calibrate 16 --out mine.safetensors",
    "train burgers1d --loss data --dt 0.05 --steps 20 --out long.safetensors",
    "train ks --from ks.safetensors --calibrate 32 --out calibrated.safetensors",
  ],

  async run({ args: [typed], flags }) {
    checkOutputFile(flags.out, flags.force, ".safetensors");
    const { system, model, platform, interim } = await (flags.from ? reopen : trainAnew)(typed, flags);
    await writeModel(
      flags.out,
      flags.calibrate ? await calibrate(system, model, platform, flags) : model,
      system,
    );
    if (interim) await Deno.remove(interim);
    console.log(flags.out);
  },
});

interface Trained {
  system: System;
  model: Model;
  platform: Platform;
  /** Holds the model while the scale is being fitted, so that an interruption there loses no training. */
  interim?: string;
}

async function trainAnew(typed: string, flags: Given): Promise<Trained> {
  const { profile = "quick", loss, stencils, epochs, seed, threads } = flags;
  const source = systemSource(typed);
  checkDataFlags(flags);
  lossOf({ name: flags.recipe, loss, given: flags.data });
  const { data: file, overrides } = flags.data === undefined
    ? { data: undefined, overrides: overridesOf(flags) }
    : await settleData(flags.data, source, overridesOf(flags), flags);
  const system = withSteps(await loadSystem(source, overrides), flags.steps);
  const network = buildNetwork(system, flags.network);
  const choices = { name: flags.recipe, loss, given: file, network, discretisation: stencils, epochs };
  const recipe = recipeFor(system, profile, { ...choices, ...recipeChangesOf(flags) });
  if (flags.calibrate && !recipe.swag) {
    throw new InputError("Cannot use --calibrate: this network and recipe give no posterior. Leave it out");
  }
  checkTrainingMemory(system, network, recipe);
  const platform = await chooseEngine(flags.engine, {
    threads,
    work: { kind: "train", system, network, recipe, cases: recipe.batch },
  });
  if (!file) noteUsed(system, overrides);
  note(platform.announcement);
  const doubt = !isDataRecipe(recipe) && longStepWarning(system);
  if (doubt) warn(doubt);

  const command = commandLine(typed, overrides, {
    profile,
    ...typedAgain(flags),
    recipe: recipe.name === "data" ? "tuned" : recipe.name,
    stencils: recipe.discretisation,
    epochs,
    seed,
    engine: platform.name,
    threads: platform.cpu.threads,
    out: `${system.name}.safetensors`,
  });
  const key = digest(JSON.stringify([VERSION, system, recipe, command, file?.fingerprint])).slice(0, 8);
  const interim = flags.calibrate ? `${flags.out}.${key}.uncalibrated` : undefined;
  const earlier = interim && await readModel(interim).catch(() => undefined);
  if (earlier) return { system, model: earlier, platform, interim };

  using resources = new DisposableStack();
  const context = { system, profile, casesSeed: seed, target: platform.cpu, cache: new Cache(), resources };
  const data = isDataRecipe(recipe) ? await obtainData(context, recipe, file) : undefined;
  const checkpoint = `${flags.out}.${key}.checkpoint`;
  if (existsSync(checkpoint)) note(`Found the checkpoint ${checkpoint}`);
  const model = await withProgress(
    `Training ${system.name}`,
    (onProgress) => train(system, recipe, platform.engine, { network, data, seed, onProgress, checkpoint }),
  );
  model.training = { ...model.training!, command, hardware: platform.device.description };
  if (interim) await writeModel(interim, model, system);
  return { system, model, platform, interim };
}

async function obtainData(
  context: Omit<DataContext, "stages">,
  { cases, horizon, tolerance }: DataRecipe,
  file: DataChoice | undefined,
): Promise<TrainingData> {
  const data = await withStages(({ progress, abandonStage }) => {
    const staged = { ...context, stages: new Stages(context.system.name, progress, abandonStage) };
    return file
      ? dataFromFile(staged, file)
      : makeData(staged, { cases, horizon, tolerance, seed: context.casesSeed });
  });
  const { record } = data;
  const removal = removalNote(record);
  if (removal) warn(removal);
  note(`Training on ${record.cases} × ${record.steps} steps from ${record.source}`);
  return data;
}

type FlagTexts = Record<string, string | number | undefined>;

/** The flags about the network and its training, as they can be typed again. */
function typedAgain(flags: Given): FlagTexts {
  const { network, steps, data, "data-case": cases } = flags;
  const training = Object.keys(TRAINING_FLAGS).map((name) => [name, flags[name as keyof Given]]);
  return {
    network,
    steps,
    ...Object.fromEntries(training),
    data: data && basename(data),
    "data-case": cases && `${cases.first}:${cases.end}`,
  };
}

async function reopen(typed: string, flags: Given): Promise<Trained> {
  const idle = firstGiven(RECIPE_FLAGS, flags);
  if (idle) throw new InputError(`Cannot use --${idle} with --from: nothing is trained. Drop one of the two`);
  if (!flags.calibrate) {
    throw new InputError("Cannot use --from alone: there is nothing to do. Add --calibrate 32");
  }
  const { system, model } = await openModel(typed, overridesOf(flags), flags.from);
  if (!model.posterior) {
    throw new InputError(
      `Cannot calibrate ${JSON.stringify(flags.from)}: it has no posterior. Train one that has`,
    );
  }
  const platform = await chooseEngine(flags.engine, { threads: flags.threads });
  noteUsed(system, overridesOf(flags));
  note(platform.announcement);
  return { system: withSteps(system, flags.steps), model, platform };
}

async function calibrate(
  system: System,
  model: Model,
  platform: Platform,
  { calibrate, seed }: Given,
): Promise<Model> {
  const fitted = await withProgress(
    "Fitting the scale of σ",
    (update) =>
      calibratePosterior(system, model, platform.engine, platform.cpu, {
        seed,
        cases: calibrate!,
        draws: CALIBRATION_DRAWS,
        progress: (_stage, done, total) => update(done, total),
      }),
  );
  const scale = fitted.posterior?.calibration?.scale;
  if (scale === undefined) {
    throw new RunError("Cannot fit the scale of σ: too many draws diverge. Train for longer");
  }
  note(`σ is scaled by ${scale.toPrecision(3)}`);
  const { training } = fitted;
  const trained = training?.command?.replace(/ --calibrate \d+$/, "");
  if (!trained) return fitted;
  return { ...fitted, training: { ...training!, command: `${trained} --calibrate ${calibrate}` } };
}

/** With the defaults spelt out, and without the user's folders, since model files get passed around. */
function commandLine(
  typed: string,
  overrides: Record<string, number | undefined>,
  values: FlagTexts,
): string {
  const parameters = Object.entries(overrides).map(([name, value]) => flagFor(name, value!));
  const given = Object.entries(values).flatMap(([name, value]) =>
    value === undefined ? [] : [`--${name}`, shellWord(String(value))]
  );
  return ["fairstep train", shellWord(basename(typed)), ...parameters, ...given].join(" ");
}

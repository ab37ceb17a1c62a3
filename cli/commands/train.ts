import { existsSync } from "node:fs";
import { basename } from "node:path";
import { digest } from "../../runtime/support/digest.ts";
import { InputError, RunError } from "../../runtime/support/errors.ts";
import { shellWord } from "../../runtime/support/quoting.ts";
import { VERSION } from "../../runtime/support/version.ts";
import { chooseEngine } from "../../suites/platform/choose_engine.ts";
import type { Platform } from "../../suites/platform/platform.ts";
import { calibratePosterior } from "../../suites/uncertainty/calibrate.ts";
import type { Model } from "../../surrogate/model.ts";
import { readModel, writeModel } from "../../surrogate/model_file.ts";
import { buildNetwork } from "../../surrogate/networks/catalogue.ts";
import { checkTrainingMemory } from "../../surrogate/training/check_training_memory.ts";
import { PROFILE_NAMES, recipeFor } from "../../surrogate/training/recipe.ts";
import { train } from "../../surrogate/training/train.ts";
import { loadSystem } from "../../systems/catalogue.ts";
import { parseDiscretisation } from "../../systems/stencils/discretisation.ts";
import type { System } from "../../systems/system.ts";
import { defineCommand } from "../command.ts";
import { choice, type FlagValues, integer, parsed, path, required } from "../flags/flag_types.ts";
import {
  ENGINE_FLAGS,
  FORCE_FLAG,
  overridesOf,
  RECIPE_FLAG,
  SEED_FLAG,
  SYSTEM_ARGUMENT,
  SYSTEM_FLAGS,
  systemSource,
} from "../flags/shared_flags.ts";
import { openModel } from "../inputs/open_model.ts";
import { noteUsed } from "../inputs/used_line.ts";
import { checkOutputFile } from "../outputs/check_output.ts";
import { note, withProgress } from "../outputs/progress.ts";

/** The paper's number of posterior draws. */
const CALIBRATION_DRAWS = 30;

const RECIPE_FLAGS = {
  profile: choice(PROFILE_NAMES, "how long to train (default: quick)"),
  ...RECIPE_FLAG,
  stencils: parsed(
    "NAME",
    "the loss's stencils, such as central4-skew or spectral-flux",
    parseDiscretisation,
  ),
  optimizer: choice(["soap", "adam"], "the tuned recipe's optimiser, in place of its own"),
  updates: integer("optimiser steps of the tuned recipe, in place of the profile's", { max: 1e8 }),
  epochs: integer("epochs of the paper recipe, in place of the profile's", { max: 1e5 }),
};

const FLAGS = {
  out: required(path("FILE", "the .safetensors model to write")),
  ...RECIPE_FLAGS,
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
    "Trains a network and its SWAG posterior on the residual of the equation, with no solver data. " +
    "It keeps a checkpoint beside the output: after an interruption, the same command goes on from there.",
  arguments: SYSTEM_ARGUMENT,
  flags: FLAGS,
  examples: [
    "train ks --out ks.safetensors",
    "train burgers1d --nu 0.01 --points 128 --stencils central6-skew --calibrate 16 --out mine.safetensors",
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
  const system = await loadSystem(systemSource(typed), overridesOf(flags));
  const { profile = "quick", stencils, optimizer, updates, epochs, seed, threads } = flags;
  const recipe = recipeFor(system, profile, {
    name: flags.recipe,
    discretisation: stencils,
    optimizer,
    updates,
    epochs,
  });
  const network = buildNetwork(system);
  checkTrainingMemory(system, network, recipe);
  const platform = await chooseEngine(flags.engine, {
    threads,
    work: { kind: "train", system, network, cases: recipe.batch },
  });
  noteUsed(system, overridesOf(flags));
  note(platform.announcement);

  const settled = {
    profile,
    recipe: recipe.name,
    stencils: recipe.discretisation,
    optimizer,
    updates,
    epochs,
  };
  const command = commandLine(typed, {
    ...settled,
    ...overridesOf(flags),
    seed,
    engine: platform.name,
    threads: platform.cpu.threads,
    out: `${system.name}.safetensors`,
  });
  const key = digest(JSON.stringify([VERSION, system, recipe, command])).slice(0, 8);
  const interim = flags.calibrate ? `${flags.out}.${key}.uncalibrated` : undefined;
  const earlier = interim && await readModel(interim).catch(() => undefined);
  if (earlier) return { system, model: earlier, platform, interim };

  const checkpoint = `${flags.out}.${key}.checkpoint`;
  if (existsSync(checkpoint)) note(`Found the checkpoint ${checkpoint}`);
  const model = await withProgress(
    `Training ${system.name}`,
    (onProgress) => train(system, recipe, platform.engine, { network, seed, onProgress, checkpoint }),
  );
  model.training = { ...model.training!, command, hardware: platform.device.description };
  if (interim) await writeModel(interim, model, system);
  return { system, model, platform, interim };
}

async function reopen(typed: string, flags: Given): Promise<Trained> {
  const idle = Object.keys(RECIPE_FLAGS).find((name) => flags[name as keyof Given] !== undefined);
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
  return { system, model, platform };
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
function commandLine(typed: string, values: Record<string, string | number | undefined>): string {
  const given = Object.entries(values).flatMap(([name, value]) =>
    value === undefined ? [] : [`--${name}`, value]
  );
  return ["fairstep train", shellWord(basename(typed)), ...given].join(" ");
}

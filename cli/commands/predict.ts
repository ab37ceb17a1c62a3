import { sourceOf } from "../../api/rollout_pieces.ts";
import { type DataFile, openStates } from "../../runtime/formats/data_file.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { isExternalModel, loadContender } from "../../surrogate/external/load_contender.ts";
import { readOnnxOrigin } from "../../surrogate/interchange/onnx_origin.ts";
import { loadSystem } from "../../systems/catalogue.ts";
import type { System } from "../../systems/system.ts";
import { defineCommand } from "../command.ts";
import { readOptions, STATE_FLAGS } from "../flags/data_flags.ts";
import { type FlagValues, integer, path } from "../flags/flag_types.ts";
import {
  ENGINE_FLAGS,
  FORCE_FLAG,
  overridesOf,
  ROLLOUT_FLAGS,
  SEED_FLAG,
  SYSTEM_ARGUMENT,
  SYSTEM_FLAGS,
  systemSource,
} from "../flags/shared_flags.ts";
import { networkSource } from "../inputs/network_source.ts";
import { openModel, rememberedSystem } from "../inputs/open_model.ts";
import { findConflict, noteReading, statedParameters } from "../inputs/stated_parameters.ts";
import { checkOutputFile } from "../outputs/check_output.ts";
import { writeRollout } from "../outputs/write_rollout.ts";

const FLAGS = {
  ...ROLLOUT_FLAGS,
  model: path(
    "FILE",
    "a .safetensors network, an .onnx model or a .ts module (default: the bundled network)",
  ),
  samples: integer("write the mean of this many draws from the posterior", { max: 1000 }),
  "std-out": path("FILE", "with --samples, the .npy file for the predictive σ"),
  ...SYSTEM_FLAGS,
  ...STATE_FLAGS,
  ...ENGINE_FLAGS,
  ...SEED_FLAG,
  ...FORCE_FLAG,
};
type Given = FlagValues<typeof FLAGS>;

export const command = defineCommand({
  description:
    "Rolls a model out from initial states, and writes float32 trajectories. A network remembers " +
    "the length, viscosity, time step and grid that it was trained for, so they need no flags.",
  arguments: SYSTEM_ARGUMENT,
  flags: FLAGS,
  examples: [
    "predict ks --initial initial.npy --steps 1000 --out prediction.npy",
    "predict ks --initial initial.npy --steps 200 --samples 30 --out mean.npy --std-out sigma.npy",
    "predict ks --model operator.onnx --initial initial.npy --steps 1000 --out prediction.npy",
  ],

  async run({ args: [typed], flags }) {
    const paths = outputsOf(flags);
    const overrides = overridesOf(flags);
    const theirs = flags.model !== undefined && isExternalModel(flags.model) ? flags.model : undefined;
    const { system: expected, model, remembers } = theirs
      ? await openTheirs(typed, theirs, flags)
      : { ...await openModel(typed, overrides, flags.model), remembers: true };

    using file = await openStates(flags.initial, expected, readOptions(flags));
    noteReading(file, expected);
    if (remembers) checkStatesFit(file, expected, flags);
    const system = remembers
      ? expected
      : await loadSystem(systemSource(typed), statedParameters(flags.initial, file, 0, expected, overrides));
    const source = model
      ? await networkSource(system, model, file.cases, flags)
      : sourceOf((await loadContender(theirs!, system, { threads: flags.threads })).contender);
    await writeRollout({
      label: `Predicting ${system.name} at Δt ${system.dt}`,
      system,
      steps: flags.steps,
      groups: [{ cases: file.cases, source }],
      initial: (caseIndex) => file.read(caseIndex, 0, 1),
      paths,
      precision: "float32",
    });
    console.log(paths.join("\n"));
  },
});

function outputsOf({ out, "std-out": deviationOut, samples, force }: Given): string[] {
  if (deviationOut && !samples) {
    throw new InputError(
      "Cannot use --std-out without --samples: σ comes from posterior draws. Add --samples 30",
    );
  }
  if (deviationOut === out) {
    throw new InputError("Cannot write the mean and σ to one file. Give --std-out another");
  }
  const paths = deviationOut ? [out, deviationOut] : [out];
  for (const path of paths) checkOutputFile(path, force, ".npy");
  return paths;
}

/** Of the user's own models, only a network that we exported remembers its parameters. */
async function openTheirs(
  typed: string,
  path: string,
  flags: Given,
): Promise<{ system: System; model?: undefined; remembers: boolean }> {
  if (flags.samples || flags.engine !== "auto") {
    throw new InputError(
      `Cannot use --${flags.samples ? "samples" : "engine"} with ${JSON.stringify(path)}: it is only for ` +
        ".safetensors networks. Leave it out",
    );
  }
  const origin = await readOnnxOrigin(path);
  return {
    system: await rememberedSystem(typed, overridesOf(flags), origin),
    remembers: origin.system !== undefined,
  };
}

function checkStatesFit(file: DataFile, system: System, flags: Given): void {
  const refuse = (rest: string) =>
    new InputError(`Cannot run the ${system.name} model on ${JSON.stringify(flags.initial)}: ${rest}`);
  if (file.points !== system.points) {
    throw refuse(
      `it needs ${system.points} points, found ${file.points}. Train one with --points ${file.points}`,
    );
  }
  const conflict = findConflict(file, system, overridesOf(flags), ["length", "nu"]);
  if (!conflict) return;
  const { name, ours, stated } = conflict;
  throw refuse(
    `it needs ${name} ${ours}, and the file states ${stated}. Train one with --${name} ${stated}, or overrule ` +
      `the file with --${name} ${ours}`,
  );
}

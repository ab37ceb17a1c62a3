import { importCheckpoint } from "../../surrogate/interchange/import_checkpoint.ts";
import { writeModel } from "../../surrogate/model_file.ts";
import { loadSystem } from "../../systems/catalogue.ts";
import { defineCommand } from "../command.ts";
import { path, required } from "../flags/flag_types.ts";
import {
  FORCE_FLAG,
  overridesOf,
  SYSTEM_ARGUMENT,
  SYSTEM_FLAGS,
  systemSource,
} from "../flags/shared_flags.ts";
import { userPath } from "../flags/user_path.ts";
import { checkOutputFile } from "../outputs/check_output.ts";
import { note } from "../outputs/progress.ts";

export const command = defineCommand({
  description:
    "Converts a checkpoint of the paper's PyTorch program, in the legacy or the zip layout, into a " +
    "model. No code in the file is run. A checkpoint does not say what it was trained for: give --length, " +
    "--nu, --dt or --points where those were not the system's own.",
  arguments: { ...SYSTEM_ARGUMENT, CHECKPOINT: "a .pth file" },
  flags: { out: required(path("FILE", "the .safetensors model to write")), ...SYSTEM_FLAGS, ...FORCE_FLAG },
  examples: ["import ks torchSwagModel_epoch200.pth --out paper.safetensors"],

  async run({ args: [typed, checkpoint], flags }) {
    checkOutputFile(flags.out, flags.force, ".safetensors");
    const system = await loadSystem(systemSource(typed), overridesOf(flags));
    const model = await importCheckpoint(userPath(checkpoint), system);
    await writeModel(flags.out, model, system);
    const posterior = model.posterior ? `a posterior of rank ${model.posterior.rank}` : "no posterior";
    note(`Imported the ${system.name} network, with ${posterior}`);
    console.log(flags.out);
  },
});

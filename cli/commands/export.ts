import { writeAtomically } from "../../runtime/support/write_atomically.ts";
import { exportOnnx } from "../../surrogate/interchange/export_onnx.ts";
import { defineCommand } from "../command.ts";
import { path, required } from "../flags/flag_types.ts";
import { FORCE_FLAG, SYSTEM_ARGUMENT } from "../flags/shared_flags.ts";
import { openModel } from "../inputs/open_model.ts";
import { checkOutputFile } from "../outputs/check_output.ts";

export const command = defineCommand({
  description: "Writes one step of a network as ONNX, without its posterior. The input `window` is " +
    "[case, history · field, (y,) x], oldest state first, and the output `next` is [case, field, (y,) x].",
  arguments: SYSTEM_ARGUMENT,
  flags: {
    out: required(path("FILE", "the .onnx file to write")),
    model: path("FILE", "a .safetensors model (default: the bundled one)"),
    ...FORCE_FLAG,
  },
  examples: ["export ks --out ks.onnx", "export burgers1d --model mine.safetensors --out mine.onnx"],

  async run({ args, flags }) {
    checkOutputFile(flags.out, flags.force, ".onnx");
    const { system, model } = await openModel(args[0], {}, flags.model);
    await writeAtomically(flags.out, exportOnnx(system, model));
    console.log(flags.out);
  },
});

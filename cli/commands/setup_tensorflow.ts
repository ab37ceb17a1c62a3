import { checkCard } from "../../runtime/devices/nvidia_card.ts";
import { importOnDemand } from "../../runtime/devices/import_on_demand.ts";
import { defineCommand } from "../command.ts";
import { text, toggle, withDefault } from "../flags/flag_types.ts";
import { note, warn } from "../outputs/progress.ts";

export const command = defineCommand({
  description: "Installs TensorFlow's C library from PyPI into the cache folder, and builds the binding of " +
    "@tensorflow/tfjs-node-gpu against it. It needs Linux or WSL on x86-64, pip and a C++ compiler.",
  arguments: {},
  flags: {
    cuda: toggle("install the GPU build, with CUDA 12 and cuDNN 9 (without this, it runs on the CPU)"),
    "any-card": toggle("with --cuda, install even for a card on which TensorFlow is reported to fail"),
    python: withDefault(text("COMMAND", "the Python whose pip downloads it"), "python3"),
  },
  examples: ["setup-tensorflow --cuda"],

  async run({ flags }) {
    if (flags.cuda && !flags["any-card"]) checkCard(warn);
    const module = await importOnDemand<typeof import("../../runtime/devices/set_up_tensorflow.ts")>(
      "runtime/devices/set_up_tensorflow.ts",
    );
    const folder = await module.setUpTensorflow({ cuda: flags.cuda, python: flags.python, note });
    console.log(`The tensorflow engine is set up in "${folder}". Check it with "fairstep doctor".`);
  },
});

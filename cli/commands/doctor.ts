import { describeDevice } from "../../runtime/devices/device.ts";
import { type Examination, examineEngine } from "../../suites/platform/examine_engine.ts";
import { ENGINE_CHOICES } from "../../suites/platform/platform.ts";
import { defineCommand } from "../command.ts";
import { choice, repeated, toggle } from "../flags/flag_types.ts";
import { ENGINE_FLAGS } from "../flags/shared_flags.ts";

const ENGINES = ENGINE_CHOICES.filter((name) => name !== "auto");

function describe({ engine, status, device, error, advice }: Examination): string {
  const facts = [device && describeDevice(device), status === "ok" && `error ${error!.toExponential(1)}`];
  const details = [facts.filter(Boolean).join(", "), advice].filter(Boolean);
  return engine.padEnd(12) + status.padEnd(9) + details.join(`\n${" ".repeat(21)}`);
}

export const command = defineCommand({
  description:
    "Lists each engine with its device, checks its solver, its network and its gradient on known " +
    "answers, and says how to get any that is missing. Checking tensorflow downloads TensorFlow.js. " +
    "Exits with 1 if an engine is broken, or if one that --engine names is missing.",
  arguments: {},
  flags: {
    engine: repeated(choice(ENGINES, "check only this engine")),
    threads: ENGINE_FLAGS.threads,
    json: toggle("print one JSON object a line"),
  },
  examples: ["doctor", "doctor --engine wasm --json"],

  async run({ flags }) {
    let failed = false;
    for (const engine of flags.engine.length ? flags.engine : ENGINES) {
      const examination = await examineEngine(engine, flags.threads);
      console.log(flags.json ? JSON.stringify(examination) : describe(examination));
      failed ||= examination.status === "broken" ||
        examination.status === "missing" && flags.engine.length > 0;
    }
    return failed ? 1 : 0;
  },
});

import { join } from "node:path";
import { writeNpy } from "../formats/npy.ts";
import { cpuTarget } from "../kernels/cpu_target.ts";
import { CPU_ENGINES } from "../library/checks.ts";
import { sourceOf } from "../library/rollout_pieces.ts";
import { testStates } from "../library/test_states.ts";
import { truthContender } from "../solvers/truth.ts";
import { sizesFor } from "../suites/profiles.ts";
import { checkDisk } from "../support/check_room.ts";
import { writeAtomically } from "../support/write_atomically.ts";
import { loadSystem } from "../systems/catalogue.ts";
import { parametersOf, stateSize } from "../systems/system.ts";
import { checkOutputFile } from "./check_output.ts";
import { defineCommand } from "./command.ts";
import { choice, integer, path, required, withDefault } from "./flags.ts";
import { withProgress } from "./progress.ts";
import {
  ENGINE_FLAGS,
  FORCE_FLAG,
  overridesOf,
  SEED_FLAG,
  SYSTEM_ARGUMENT,
  SYSTEM_FLAGS,
  systemSource,
} from "./shared_flags.ts";
import { writeRollout } from "./write_rollout.ts";

export const command = defineCommand({
  description:
    "Writes the states that `all` tests on with the same seed, and their ground truth, for you to " +
    "run your own model on: initial.npy, truth.npy, and cases.json, which says what they are.",
  arguments: SYSTEM_ARGUMENT,
  flags: {
    out: required(path("DIR", "the folder to write into")),
    cases: integer("how many cases (default: as many as the quick profile scores)", { max: 1e6 }),
    steps: integer("how many frames to add to frame 0 (default: the system's test horizon)"),
    set: withDefault(
      choice(["test", "training"], "training cases are of the same kind, and never tested on"),
      "test",
    ),
    ...SYSTEM_FLAGS,
    engine: withDefault(choice(CPU_ENGINES, "what runs the solver"), "auto"),
    threads: ENGINE_FLAGS.threads,
    ...SEED_FLAG,
    ...FORCE_FLAG,
  },
  examples: ["cases ks --out data", "cases burgers1d --set training --cases 500 --steps 200 --out training"],

  async run({ args: [typed], flags }) {
    const paths = ["initial.npy", "truth.npy", "cases.json"].map((name) => join(flags.out, name));
    for (const path of paths) checkOutputFile(path, flags.force);
    const system = await loadSystem(systemSource(typed), overridesOf(flags)), state = stateSize(system);
    const { cases = sizesFor(system, "quick").cases, steps = system.testSteps, set, seed } = flags;
    checkDisk(paths[1], 8 * cases * (steps + 2) * state, "Use fewer --cases or --steps");

    const target = cpuTarget(flags.engine, flags.threads), truth = truthContender(system, target);
    const states = await withProgress(
      "Drawing states",
      () => testStates(system, cases, { engine: target.engine, seed, set }),
    );
    await writeRollout({
      label: `Solving ${system.name}`,
      system,
      steps,
      groups: [{ cases, source: sourceOf(truth) }],
      initial: (caseIndex) => states.data.subarray(caseIndex * state, (caseIndex + 1) * state),
      paths: [paths[1]],
      precision: "float64",
    });
    await writeNpy(paths[0], states);
    const { name, formula, fields } = system;
    const about = { format: "fairstep-cases/1", system: name, formula, fields, ...parametersOf(system) };
    await writeAtomically(paths[2], `${JSON.stringify({ ...about, set, seed, cases, steps }, null, 2)}\n`);
    console.log(paths.join("\n"));
  },
});

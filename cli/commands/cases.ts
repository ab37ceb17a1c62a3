import { join } from "node:path";
import { CPU_ENGINES } from "../../api/checks.ts";
import { cleanRoles } from "../../runtime/formats/layout.ts";
import { writeNpy } from "../../runtime/formats/npy.ts";
import { cpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { checkDisk, checkMemory } from "../../runtime/support/check_room.ts";
import { writeAtomically } from "../../runtime/support/write_atomically.ts";
import { testStates } from "../../solvers/truth/test_states.ts";
import { sizesFor } from "../../suites/study/profiles.ts";
import { loadSystem } from "../../systems/catalogue.ts";
import { parametersOf, stateShape, stateSize } from "../../systems/system.ts";
import { defineCommand } from "../command.ts";
import { choice, integer, path, required, withDefault } from "../flags/flag_types.ts";
import {
  ENGINE_FLAGS,
  FORCE_FLAG,
  overridesOf,
  SEED_FLAG,
  SYSTEM_ARGUMENT,
  SYSTEM_FLAGS,
  systemSource,
} from "../flags/shared_flags.ts";
import { noteUsed } from "../inputs/used_line.ts";
import { checkOutputFile } from "../outputs/check_output.ts";
import { withProgress } from "../outputs/progress.ts";
import { TRUTH_FLAGS, writeTruth } from "../outputs/write_truth.ts";

export const command = defineCommand({
  description:
    "Writes the states that `all` tests on with the same seed, and their ground truth, for you to " +
    "run your own model on: initial.npy, truth.npy, and cases.json, which says what they are and how accurate.",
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
    ...TRUTH_FLAGS,
    engine: withDefault(choice(CPU_ENGINES, "what runs the solver"), "auto"),
    threads: ENGINE_FLAGS.threads,
    ...SEED_FLAG,
    ...FORCE_FLAG,
  },
  examples: ["cases ks --out data", "cases burgers1d --set training --cases 500 --steps 200 --out training"],

  async run({ args: [typed], flags }) {
    const paths = ["initial.npy", "truth.npy", "cases.json"].map((name) => join(flags.out, name));
    for (const path of paths) checkOutputFile(path, flags.force);
    const overrides = overridesOf(flags);
    const system = await loadSystem(systemSource(typed), overrides);
    noteUsed(system, overrides, `and writing axes [${cleanRoles(system.dims, true).join(", ")}]`);
    const state = stateSize(system);
    const { cases = sizesFor(system, "quick").cases, steps = system.testSteps, set, seed } = flags;
    checkDisk(paths[1], 8 * cases * (steps + 2) * state, "Use fewer --cases or --steps");
    checkMemory(
      8 * cases * state,
      `make ${cases} states of ${state} values`,
      "Use fewer --cases or --points",
    );

    const target = cpuTarget(flags.engine, flags.threads);
    const states = await withProgress(
      "Drawing states",
      (progress) => testStates(system, target, { seed, set, cases, progress }),
    );
    const convergence = await writeTruth({
      path: paths[1],
      groups: [{ system, cases }],
      target,
      steps,
      initial: (caseIndex) => states.subarray(caseIndex * state, (caseIndex + 1) * state),
      drawn: true,
      tolerance: flags.tolerance,
      effort: flags.effort,
    });
    await writeNpy(paths[0], { shape: [cases, ...stateShape(system)], data: states });
    const { name, formula, fields } = system;
    const about = { format: "fairstep-cases/1", system: name, formula, fields, ...parametersOf(system) };
    const record = { ...about, set, seed, cases, steps, convergence };
    await writeAtomically(paths[2], `${JSON.stringify(record, null, 2)}\n`);
    console.log(paths.join("\n"));
  },
});

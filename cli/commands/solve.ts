import { sourceOf } from "../../api/rollout_pieces.ts";
import { openStates } from "../../runtime/formats/data_file.ts";
import { maxAbs, range } from "../../runtime/support/arrays.ts";
import { describeSetting } from "../../solvers/solver_setting.ts";
import { truthContender } from "../../solvers/truth/truth.ts";
import { chooseEngine } from "../../suites/platform/choose_engine.ts";
import { loadSystem } from "../../systems/catalogue.ts";
import type { System } from "../../systems/system.ts";
import { defineCommand } from "../command.ts";
import { readOptions, STATE_FLAGS } from "../flags/data_flags.ts";
import {
  ENGINE_FLAGS,
  FORCE_FLAG,
  overridesOf,
  ROLLOUT_FLAGS,
  SYSTEM_ARGUMENT,
  SYSTEM_FLAGS,
  systemSource,
} from "../flags/shared_flags.ts";
import { checkSetting, chosenSolver, SETTING_FLAGS, settingOf } from "../flags/solver_flags.ts";
import { noteReading, statedParameters } from "../inputs/stated_parameters.ts";
import { checkOutputFile } from "../outputs/check_output.ts";
import { note } from "../outputs/progress.ts";
import { writeRollout } from "../outputs/write_rollout.ts";

export const command = defineCommand({
  description: "Writes ground truth on the grid of the initial states, one frame every Δt: a converged " +
    "solution in float64, from a finer grid inside. With --scheme it runs the solver setting that you choose.",
  arguments: SYSTEM_ARGUMENT,
  flags: {
    ...ROLLOUT_FLAGS,
    ...SYSTEM_FLAGS,
    ...SETTING_FLAGS,
    ...STATE_FLAGS,
    ...ENGINE_FLAGS,
    ...FORCE_FLAG,
  },
  examples: [
    "solve ks --initial initial.npy --steps 1000 --out truth.npy",
    "solve burgers1d --nu 0.1 --length 16 --dt 0.05 --initial sine.mat --steps 200 --out truth.npy",
    "solve burgers1d --scheme rk4 --stencils upwind --solver-dt 0.0005 --initial u.npy --steps 400 --out fd.npy",
  ],

  async run({ args: [typed], flags }) {
    checkSetting(flags);
    checkOutputFile(flags.out, flags.force, ".npy");
    const source = systemSource(typed);
    const overrides = overridesOf(flags);
    const named = await loadSystem(source, overrides);
    using file = await openStates(flags.initial, named, readOptions(flags));
    noteReading(file, named);
    const initial = (caseIndex: number) => file.read(caseIndex, 0, 1);
    const platform = await chooseEngine(flags.engine, { threads: flags.threads });
    note(platform.announcement);

    let amplitude = named.amplitude;
    for (const i of flags.scheme ? range(file.cases) : []) {
      amplitude = Math.max(amplitude, maxAbs(await initial(i)));
    }
    const systems: System[] = [];
    const apart = file.varying.some((name) => !(name in overrides));
    for (const i of range(apart ? file.cases : 1)) {
      systems.push(await loadSystem(source, statedParameters(flags.initial, file, i, named, overrides)));
    }
    const [system] = systems;
    const how = flags.scheme && !apart ? ` with ${describeSetting(settingOf(system, flags, amplitude))}` : "";
    await writeRollout({
      label: `Solving ${system.name}${how}`,
      system,
      steps: flags.steps,
      groups: systems.map((system) => ({
        cases: apart ? 1 : file.cases,
        source: sourceOf(
          flags.scheme
            ? chosenSolver(system, flags, amplitude, platform)
            : truthContender(system, platform.cpu),
        ),
      })),
      initial,
      paths: [flags.out],
      precision: flags.precision ?? "float64",
    });
    console.log(flags.out);
  },
});

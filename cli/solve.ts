import { openStates } from "../formats/data_file.ts";
import { chooseEngine } from "../gpu/choose_engine.ts";
import { sourceOf } from "../library/rollout_pieces.ts";
import { describeSetting } from "../solvers/solver_setting.ts";
import { truthContender } from "../solvers/truth.ts";
import { maxAbs, range } from "../support/arrays.ts";
import { loadSystem } from "../systems/catalogue.ts";
import type { System } from "../systems/system.ts";
import { checkOutputFile } from "./check_output.ts";
import { defineCommand } from "./command.ts";
import { readOptions, STATE_FLAGS } from "./data_flags.ts";
import { note } from "./progress.ts";
import {
  ENGINE_FLAGS,
  FORCE_FLAG,
  overridesOf,
  ROLLOUT_FLAGS,
  SYSTEM_ARGUMENT,
  SYSTEM_FLAGS,
  systemSource,
} from "./shared_flags.ts";
import { checkSetting, chosenSolver, SETTING_FLAGS, settingOf } from "./solver_flags.ts";
import { noteReading, statedParameters } from "./stated_parameters.ts";
import { writeRollout } from "./write_rollout.ts";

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
    const source = systemSource(typed),
      overrides = overridesOf(flags),
      named = await loadSystem(source, overrides);
    using file = await openStates(flags.initial, named, readOptions(flags));
    noteReading(file, named);
    const initial = (caseIndex: number) => file.read(caseIndex, 0, 1);
    const platform = await chooseEngine(flags.engine, { threads: flags.threads });
    note(platform.announcement);

    let amplitude = named.amplitude;
    for (const i of flags.scheme ? range(file.cases) : []) {
      amplitude = Math.max(amplitude, maxAbs(await initial(i)));
    }
    const systems: System[] = [], apart = file.varying.some((name) => !(name in overrides));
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

import { sourceOf } from "../../api/rollout_pieces.ts";
import { maxAbs, range } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { describeSetting } from "../../solvers/solver_setting.ts";
import { BlowUp } from "../../solvers/stability.ts";
import { isRough } from "../../solvers/truth/roughness.ts";
import { checkEquationIsBounded } from "../../solvers/truth/solve_truth.ts";
import { casesText } from "../../suites/data_checks/trajectory_data.ts";
import { chooseEngine } from "../../suites/platform/choose_engine.ts";
import type { Platform } from "../../suites/platform/platform.ts";
import { defineCommand } from "../command.ts";
import { STATE_FLAGS } from "../flags/data_flags.ts";
import type { FlagValues } from "../flags/flag_types.ts";
import {
  ENGINE_FLAGS,
  FORCE_FLAG,
  ROLLOUT_FLAGS,
  SYSTEM_ARGUMENT,
  SYSTEM_FLAGS,
} from "../flags/shared_flags.ts";
import { checkSetting, chosenSolver, SETTING_FLAGS, settingOf } from "../flags/solver_flags.ts";
import { type InitialStates, openInitial } from "../inputs/open_initial.ts";
import { checkOutputFile } from "../outputs/check_output.ts";
import { note } from "../outputs/progress.ts";
import { writeRollout } from "../outputs/write_rollout.ts";
import { TRUTH_FLAGS, writeTruth } from "../outputs/write_truth.ts";

const FLAGS = {
  ...ROLLOUT_FLAGS,
  ...SYSTEM_FLAGS,
  ...TRUTH_FLAGS,
  ...SETTING_FLAGS,
  ...STATE_FLAGS,
  ...ENGINE_FLAGS,
  ...FORCE_FLAG,
};
type Given = FlagValues<typeof FLAGS>;

/** Looking for rough states takes a Fourier transform of each, so only so many are looked at. */
const CASES_LOOKED_AT = 16;

export const command = defineCommand({
  description: "Writes ground truth on the grid of the initial states, one frame every Δt, in float64. It " +
    "refines its own grid and step until a tolerance is met, and reports the error that is left. With --scheme " +
    "it runs the solver setting that you choose.",
  arguments: SYSTEM_ARGUMENT,
  flags: FLAGS,
  examples: [
    "solve ks --initial initial.npy --steps 1000 --out truth.npy",
    "solve burgers1d --nu 0.1 --length 16 --dt 0.05 --initial sine.mat --steps 200 --out truth.npy",
    "solve burgers1d --scheme rk4 --stencils upwind --solver-dt 0.0005 --initial u.npy --steps 400 --out fd.npy",
  ],

  async run({ args: [typed], flags }) {
    checkSetting(flags);
    if (flags.scheme && (flags.tolerance || flags.effort)) {
      throw new InputError(
        `Cannot use --${flags.tolerance ? "tolerance" : "effort"} with --scheme: only ground truth refines ` +
          "itself. Leave one of them out",
      );
    }
    checkOutputFile(flags.out, flags.force, ".npy");
    using initial = await openInitial(typed, flags);
    const platform = await chooseEngine(flags.engine, { threads: flags.threads });
    note(platform.announcement);
    await (flags.scheme ? solveAsChosen : solveToTolerance)(initial, flags, platform);
    console.log(flags.out);
  },
});

async function solveToTolerance(initial: InitialStates, flags: Given, platform: Platform): Promise<void> {
  const rough: number[] = [];
  for (const i of range(Math.min(initial.cases, CASES_LOOKED_AT))) {
    if (isRough(initial.system, await initial.read(i))) rough.push(i);
  }
  if (rough.length) {
    note(
      `The grid does not resolve the initial state of ${
        casesText(rough)
      }. Between its points the truth takes ` +
        "the state's Fourier series, which ripples beside a jump. A state on a finer grid avoids that",
    );
  }
  await writeTruth({
    path: flags.out,
    groups: initial.groups,
    target: platform.cpu,
    steps: flags.steps,
    initial: (caseIndex) => initial.read(caseIndex),
    drawn: false,
    tolerance: flags.tolerance,
    effort: flags.effort,
  });
}

async function solveAsChosen(initial: InitialStates, flags: Given, platform: Platform): Promise<void> {
  const { system, groups } = initial;
  const { steps } = flags;
  let amplitude = system.amplitude;
  for (const i of range(initial.cases)) amplitude = Math.max(amplitude, maxAbs(await initial.read(i)));
  const how = groups.length === 1 ? ` with ${describeSetting(settingOf(system, flags, amplitude))}` : "";
  const read = (caseIndex: number) => initial.read(caseIndex);
  try {
    await writeRollout({
      label: `Solving ${system.name}${how}`,
      system,
      steps,
      groups: groups.map(({ system, cases }) => ({
        cases,
        source: sourceOf(chosenSolver(system, flags, amplitude, platform)),
      })),
      initial: read,
      paths: [flags.out],
      precision: flags.precision ?? "float64",
    });
  } catch (error) {
    // Advice on the setting would be wrong if no setting can work.
    if (error instanceof BlowUp) {
      const job = { system, cases: groups[0].cases, steps, target: platform.cpu, initial: read };
      await checkEquationIsBounded({ ...job, caller: "command", drawn: false });
    }
    throw error;
  }
}

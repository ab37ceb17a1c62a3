import { InputError } from "../../runtime/support/errors.ts";
import { stepsUntil, studyFolderName, type SweepPlan } from "../../suites/sweep/sweep_plan.ts";
import { loadSystem } from "../../systems/catalogue.ts";
import { flagName } from "../inputs/used_line.ts";
import { type FlagValues, parsed, positive, required } from "./flag_types.ts";
import { overridesOf, SYSTEM_FLAGS, systemSource } from "./shared_flags.ts";
import { settingsOf, STUDY_FLAGS } from "./study_flags.ts";

const { system: _system, ...FLAGS_OF_EACH_STUDY } = STUDY_FLAGS;

/** The flags that say which sweep to run. */
export const SWEEP_FLAGS = {
  vary: required(
    parsed(
      "NAME=A,B,...",
      "the parameter and its values: dt, nu, or any other that --param takes",
      parseVary,
    ),
  ),
  "end-time": positive(
    "the time of every study's last frame (default: the system's own, or else what --steps leads to)",
  ),
  ...FLAGS_OF_EACH_STUDY,
};

type SweepFlags = FlagValues<typeof SWEEP_FLAGS>;

/** The values come back in rising order. */
function parseVary(text: string): { parameter: string; values: number[] } {
  const refuse = (rest: string) => new InputError(`Cannot use --vary ${JSON.stringify(text)}: ${rest}`);
  const [, parameter, list] = /^\s*([a-z]\w*)\s*=(.*)$/i.exec(text) ?? [];
  if (!parameter) throw refuse("it is no name with values. Write it as in --vary dt=0.01,0.1,1");
  const values = list.split(",").map((item) => {
    try {
      const [[, value]] = SYSTEM_FLAGS.param.read([`${parameter}=${item.trim()}`], "param");
      return value;
    } catch {
      throw refuse(
        `${JSON.stringify(item)} is no number. Write each like 0.25, 1e-3 or 32pi, with commas between`,
      );
    }
  }).sort((a, b) => a - b);
  if (values.length < 2) {
    throw refuse("a sweep needs two values or more. Add one, or run one study with `all`");
  }
  const twice = values.find((value, i) => value === values[i - 1]);
  if (twice !== undefined) throw refuse(`it has ${twice} twice. Give each value once`);
  return { parameter, values };
}

/** The settings of every study, so that a value that cannot run is refused before any has. */
export async function sweepPlanOf(system: string, flags: SweepFlags): Promise<SweepPlan> {
  const { parameter, values } = flags.vary;
  const fixed = overridesOf(flags);
  if (Object.hasOwn(fixed, parameter)) {
    throw new InputError(`Cannot both vary ${parameter} and set it. Drop ${flagName(parameter)}`);
  }
  if (flags.data !== undefined) checkDataSuits(flags);
  const source = systemSource(system);
  const endTime = await endTimeOf(source, flags);
  const studies: SweepPlan["studies"] = [];
  for (const value of values) {
    const { dt } = await loadSystem(source, { ...fixed, [parameter]: value });
    const steps = endTime === undefined ? flags.steps : stepsUntil(endTime, dt);
    const param: SweepFlags["param"] = [...flags.param, [parameter, value]];
    const settings = await settingsOf({ ...flags, system: [system], param, steps }).catch((error) => {
      if (!(error instanceof InputError)) throw error;
      throw new InputError(`${error.message} (in the study of ${studyFolderName(parameter, value)})`);
    });
    studies.push({ value, settings });
  }
  return { parameter, studies };
}

/** One file can serve a longer Δt or a coarser grid, by leaving frames or points out, but not another equation. */
function checkDataSuits(flags: SweepFlags): void {
  const { parameter } = flags.vary;
  if (parameter !== "dt" && parameter !== "points") {
    throw new InputError(
      `Cannot use --data with --vary ${parameter}: the file holds one value of it. ` +
        "Use --loss data without a file, which makes data for each value",
    );
  }
  if (flags["end-time"] !== undefined && parameter !== "dt" && overridesOf(flags).dt === undefined) {
    throw new InputError(
      "Cannot use --end-time with a Δt that the --data file may set. Add --dt, or use --steps",
    );
  }
}

/**
 * The time that every study is to end at, or nothing if they are to have equally many steps. A system's usual steps
 * would make a longer Δt a longer problem as well, so a sweep over Δt keeps the usual end time instead.
 */
async function endTimeOf(source: string, flags: SweepFlags): Promise<number | undefined> {
  const { vary, steps, "end-time": endTime } = flags;
  if (steps !== undefined && endTime !== undefined) {
    throw new InputError("Cannot use --steps with --end-time: each decides the other. Drop one of the two");
  }
  if (endTime !== undefined || steps !== undefined || vary.parameter !== "dt") return endTime;
  const usual = await loadSystem(source, overridesOf(flags));
  return usual.testSteps * usual.dt;
}

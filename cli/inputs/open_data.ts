// Settles how the file of `--data` is read, and which parameters it gives the system.
import { type DataFile, openTrajectories } from "../../runtime/formats/data_file.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { checkEquation } from "../../suites/data_checks/equation_check.ts";
import type { Warning } from "../../suites/results/results.ts";
import { type DataChoice, trajectoriesIn } from "../../suites/training_data/data_choice.ts";
import { scanTrajectories } from "../../suites/training_data/given_data.ts";
import { loadSystem } from "../../systems/catalogue.ts";
import { gridShape, lengthYOf } from "../../systems/grid.ts";
import { type Parameters, parametersOf, stateSize, type System } from "../../systems/system.ts";
import { dataReadOptions } from "../flags/data_flags.ts";
import type { FlagValues } from "../flags/flag_types.ts";
import type { DATA_FLAGS } from "../flags/training_flags.ts";
import { note, warn, withProgress } from "../outputs/progress.ts";
import { equationTest, reportReading, reportUnknownSide, sourcesIn } from "./file_checks.ts";
import { axesPart, flagName, gridText, usedLine } from "./used_line.ts";
import { differ, shortNumber, type SystemRequest, takenFromFile } from "./used_parameters.ts";

export interface SettledData {
  data: DataChoice;
  /** The flags' parameters, and those that the file states where they are not the system's own. */
  overrides: Partial<Parameters>;
}

/** A wrong unit or axis shows in any case, and checking one takes a solver run. */
const CHECKED_CASES = 8;

/** Reads the file through once, says how it was read, and refuses what could not be trained on. */
export async function settleData(
  path: string,
  source: string,
  typedOverrides: Partial<Parameters>,
  flags: FlagValues<typeof DATA_FLAGS>,
): Promise<SettledData> {
  const request = { source, overrides: typedOverrides, system: await loadSystem(source, typedOverrides) };
  const options = dataReadOptions(flags);
  using file = await openTrajectories(path, request.system, options, equationTest(request));
  const doubts = [...reportReading(file, request), ...reportUnknownSide(file, request)];
  const overrides = { ...statedBy(file, request), ...typedOverrides };
  const system = await loadSystem(source, overrides);
  const frameStride = frameStrideOf(file, request);
  checkFits(file, system, frameStride);
  note(usedLine([system], typedOverrides, sourcesIn(file, request), [axesPart(file)]));
  if (frameStride > 1) note(`Training takes one in every ${frameStride} frames of ${JSON.stringify(path)}`);

  const reading = { path, options, axes: file.axes, frameStride, seconds: flags["data-seconds"] ?? null };
  const trajectories = trajectoriesIn(file, system, reading);
  const { cases, steps } = trajectories;
  const fingerprint = await withProgress(
    "Checking the training data",
    (update) => scanTrajectories(trajectories, stateSize(system), update),
  );
  const onOwnGrid = await loadSystem(source, {
    ...overrides,
    points: file.points,
    pointsY: file.grid.at(-2),
  });
  const misfits = await equationWarnings(file, onOwnGrid, steps, frameStride);
  for (const { message } of misfits) warn(message);
  return { overrides, data: { ...reading, cases, steps, fingerprint, warnings: [...doubts, ...misfits] } };
}

function refusal({ path }: DataFile, why: string): InputError {
  return new InputError(`Cannot train on ${JSON.stringify(path)}: ${why}`);
}

/** A value that is the system's own but for float32's rounding stays the system's, so that its test cases do too. */
function statedBy(file: DataFile, request: SystemRequest): Record<string, number> {
  const { system, overrides } = request;
  const taken = [...takenFromFile(file, request)];
  const varying = taken.find(([, { of }]) =>
    Array.from({ length: file.cases }, (_, i) => of(i)).some((value) => differ(value, of(0)))
  );
  if (varying) {
    throw refusal(
      file,
      `its ${
        varying[0]
      } differs between cases, and a network learns one value. Choose cases that share it with ` +
        `--data-case, or overrule the file with ${flagName(varying[0])}`,
    );
  }
  if (file.stated.hasUnevenTimes && overrides.dt === undefined) {
    throw refusal(
      file,
      "its frames are not evenly spaced in time. Write them Δt apart, or overrule it with --dt",
    );
  }
  const stated: Record<string, number> = Object.fromEntries(taken.map(([name, { of }]) => [name, of(0)]));
  stated.points = file.points;
  // With --points alone the rows follow in proportion.
  if (system.dims === 2) {
    stated.pointsY = Math.round(file.grid[0] * (overrides.points ?? file.points) / file.points);
  }

  const { length = system.length, points } = { ...stated, ...overrides };
  const own: Record<string, number | undefined> = {
    ...parametersOf(system),
    lengthY: system.lengthY === undefined ? length : lengthYOf(system),
    pointsY: system.pointsY ?? points,
  };
  return Object.fromEntries(Object.entries(stated).filter(([name, value]) => differ(value, own[name]!)));
}

/** A `--dt` that is a whole multiple of the file's own asks for fewer frames. Any other overrules the file. */
function frameStrideOf(file: DataFile, request: SystemRequest): number {
  const { dt, ...overrides } = request.overrides;
  const ownDt = takenFromFile(file, { ...request, overrides }).get("dt")?.of(0);
  if (dt === undefined || !ownDt) return 1;
  const stride = Math.round(dt / ownDt);
  return stride > 1 && !differ(stride * ownDt, dt) ? stride : 1;
}

function checkFits(file: DataFile, system: System, frameStride: number): void {
  if (file.frames <= frameStride) {
    throw refusal(
      file,
      file.frames === 1
        ? "its cases have one frame each, and training needs the next one too. Give trajectories, or name their " +
          "time axis with --data-axes"
        : `its ${file.frames} frames span less than one step of ${
          shortNumber(system.dt)
        }. Use a shorter --dt`,
    );
  }
  const grid = gridShape(system);
  if (file.grid.some((points, axis) => points < grid[axis])) {
    throw refusal(
      file,
      `it has ${gridText(file.grid)} points, and cannot fill a grid of ${gridText(grid)}. Leave out --points`,
    );
  }
}

/** The network is scored against our own truth whatever it learnt from, so these withhold no verdict. */
async function equationWarnings(
  file: DataFile,
  system: System,
  steps: number,
  frameStride: number,
): Promise<Warning[]> {
  const warnings = await checkEquation({
    cases: Math.min(file.cases, CHECKED_CASES),
    steps,
    systemOf: () => system,
    read: (caseIndex, frame) => file.read(caseIndex, frame * frameStride, 1),
  }, { subject: "the file" });
  return warnings.map(({ message }) => ({
    kind: "doubtful-training-data",
    message: `in the training data ${JSON.stringify(file.path)}, ` +
      message.replace(/--(axes|variable|case)\b/g, "--data-$1"),
  }));
}

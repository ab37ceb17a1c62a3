import { type DataFile, isCleanOrder, openStates } from "../../runtime/formats/data_file.ts";
import { cleanRoles } from "../../runtime/formats/layout.ts";
import { shapeText } from "../../runtime/formats/unreadable.ts";
import type { FloatArray } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { checkEquation } from "../../suites/data_checks/equation_check.ts";
import type { Warning } from "../../suites/results/results.ts";
import { loadSystem } from "../../systems/catalogue.ts";
import { gridShape } from "../../systems/grid.ts";
import { flagFor } from "../../systems/parameters.ts";
import { parametersOf, type System } from "../../systems/system.ts";
import { readOptions, type STATE_FLAGS } from "../flags/data_flags.ts";
import type { FlagValues } from "../flags/flag_types.ts";
import { overridesOf, type SYSTEM_FLAGS, systemSource } from "../flags/shared_flags.ts";
import { note, warn } from "../outputs/progress.ts";
import {
  checkPointsFlag,
  equationTest,
  reportReading,
  reportUnknownSide,
  sourcesIn,
  trajectoryData,
} from "./file_checks.ts";
import { type CaseGroup, caseGroups, differ, findConflict, type SystemRequest } from "./used_parameters.ts";
import { axesPart, gridText, usedLine } from "./used_line.ts";

type Given = FlagValues<typeof SYSTEM_FLAGS & typeof STATE_FLAGS> & { initial: string };

/** The states of `--initial`, with the system that each belongs to. */
export interface InitialStates extends Disposable {
  cases: number;
  /** The first case's. All cases share its grid and its fields. */
  system: System;
  /** The cases in order. Most files have one group. */
  groups: CaseGroup[];
  /** How many frames the file has from `--frame` on. */
  frames: number;
  /** `[frame, field, (y,) x]`: the initial state, or the first `frames` frames from `--frame` on. */
  read(caseIndex: number, frames?: number): Promise<FloatArray>;
}

/**
 * Opens `--initial` for the system that the user typed, says how it was read, and checks its later frames.
 * `trainedFor` is the system of a model that remembers one: the file must then fit it, and cannot change it.
 */
export async function openInitial(typed: string, flags: Given, trainedFor?: System): Promise<InitialStates> {
  using resources = new DisposableStack();
  const source = systemSource(typed);
  const overrides = overridesOf(flags);
  const request = { source, overrides, system: trainedFor ?? await loadSystem(source, overrides) };
  const file = resources.use(
    await openStates(flags.initial, request.system, readOptions(flags), equationTest(request)),
  );
  reportReading(file, request);
  reportUnknownSide(file, request);
  if (trainedFor) checkStatesFit(file, request);
  checkPointsFlag(request, file);

  const groups = trainedFor ? [{ system: trainedFor, cases: file.cases }] : await caseGroups(file, request);
  const sources = trainedFor
    ? new Map(["lengthY", ...Object.keys(parametersOf(trainedFor))].map((name) => [name, "the model"]))
    : sourcesIn(file, request);
  note(usedLine(groups.map(({ system }) => system), overrides, sources, [axesPart(file)]));
  noteOutputAxes(file, request.system);
  for (const { message } of await checkLaterFrames(file, groups, request)) warn(message);
  const owned = resources.move();
  return {
    cases: file.cases,
    system: groups[0].system,
    groups,
    frames: 1 + file.laterFrames,
    read: (caseIndex, frames = 1) => file.read(caseIndex, 0, frames),
    [Symbol.dispose]: () => owned.dispose(),
  };
}

function checkStatesFit(file: DataFile, request: SystemRequest): void {
  const { system } = request;
  const refuse = (rest: string) =>
    new InputError(`Cannot run the ${system.name} model on ${JSON.stringify(file.path)}: ${rest}`);
  const [needed, found] = [gridShape(system), file.grid].map(gridText);
  if (needed !== found) {
    const rows = file.grid[0] === file.points ? "" : ` ${flagFor("pointsY", file.grid[0])}`;
    throw refuse(`it needs ${needed} points, found ${found}. Train one with --points ${file.points}${rows}`);
  }
  const conflict = findConflict(file, request, () => system, ["dt"]);
  if (!conflict) return;
  const { name, ours, stated } = conflict;
  throw refuse(
    `it needs ${name} ${ours}, and the file states ${stated}. Train one with ${
      flagFor(name, stated)
    }, or overrule ` +
      `the file with ${flagFor(name, ours)}`,
  );
}

function noteOutputAxes({ axes }: DataFile, { dims }: System): void {
  if (isCleanOrder(axes)) return;
  const swap = axes.indexOf("x") < axes.indexOf("y") ? ": y comes before x" : "";
  note(`The output's axes are ${shapeText(cleanRoles(dims, true))}, unlike the input's${swap}`);
}

/** The output may be wanted at another Δt than the file's, or the file's may be wrong. Either may fit its frames. */
async function checkLaterFrames(
  file: DataFile,
  groups: CaseGroup[],
  request: SystemRequest,
): Promise<Warning[]> {
  if (!file.laterFrames || file.stated.hasUnevenTimes) return [];
  const check = (groups: CaseGroup[]) => checkEquation(trajectoryData(file, groups), { subject: "the file" });
  const { dt: dtFlag, ...overrides } = request.overrides;
  const atOwnDt = await caseGroups(file, { ...request, overrides });
  const [ownDt, usedDt] = [atOwnDt, groups].map(([{ system }]) => system.dt);
  const warnings = await check(atOwnDt);
  if (!differ(ownDt, usedDt)) return warnings;
  if (dtFlag !== undefined) return warnings.length ? await check(groups) : [];
  const message =
    `the file's frames are ${ownDt} apart and the model's ${usedDt}, so the output's frames are not ` +
    "at the file's times";
  return [...warnings, { kind: "doubtful-reading", message }];
}

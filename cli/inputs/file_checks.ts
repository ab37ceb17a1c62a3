// What initial states and a truth have in common: each must suit the system, and its frames can settle its axes.
import type { DataFile, Reading, ReadingTest } from "../../runtime/formats/data_file.ts";
import { range } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { bestFitting, testAxisOrder } from "../../suites/data_checks/axis_order.ts";
import type { TrajectoryData } from "../../suites/data_checks/trajectory_data.ts";
import type { Warning } from "../../suites/results/results.ts";
import { note, warn } from "../outputs/progress.ts";
import {
  type CaseGroup,
  caseGroups,
  differ,
  shortNumber,
  systemOfCase,
  type SystemRequest,
  takenFromFile,
} from "./used_parameters.ts";
import type { Sources } from "./used_line.ts";

/** All frames of a reading, as the checks against the equation take them. */
export function trajectoryData(file: Reading, groups: CaseGroup[]): TrajectoryData {
  return {
    cases: file.cases,
    steps: file.frames + file.laterFrames - 1,
    systemOf: systemOfCase(groups),
    read: (caseIndex, frame) => file.read(caseIndex, frame, 1),
  };
}

/** Picks the reading whose frames satisfy the equation. */
export function equationTest(request: SystemRequest): ReadingTest {
  return {
    source: "the equation",
    async best(readings) {
      const trials: { reading: Reading; data: TrajectoryData }[] = [];
      for (const reading of readings) {
        try {
          trials.push({ reading, data: trajectoryData(reading, await caseGroups(reading, request)) });
        } catch (error) {
          // A wrong reading may ask for a grid that the system does not allow.
          if (!(error instanceof InputError)) throw error;
        }
      }
      if (!trials.length) return undefined;
      const fitting = await bestFitting(trials.map(({ data }) => data));
      if (fitting !== undefined) return trials[fitting].reading;

      // A wrong Δt spoils every reading, but the direction of a step still tells x from y.
      const [likeliest] = trials;
      const order = request.system.dims === 2 ? await testAxisOrder(likeliest.data) : undefined;
      if (!order?.swapsXY || order.reversesFields) return undefined;
      const swapped = likeliest.reading.axes.map((role) => role === "x" ? "y" : role === "y" ? "x" : role);
      return readings.find(({ axes }) => axes.join() === swapped.join());
    },
  };
}

/** Prints what was inferred about a file, and refuses a rectangle. It returns the warnings that it printed. */
export function reportReading(file: DataFile, { system, overrides }: SystemRequest): Warning[] {
  file.notes.forEach(note);
  const messages = [...file.warnings];
  const { nu, length, lengthY } = file.stated;
  const path = JSON.stringify(file.path);
  if (nu && system.nu === undefined && (nu.of(0) !== 1 || file.varying.includes("nu"))) {
    messages.push(`${path} states a viscosity, which is ignored: ${system.formula} has none`);
  }
  const oblong = length && lengthY && range(file.cases).find((i) => differ(length.of(i), lengthY.of(i)));
  if (oblong !== undefined) {
    const sides = `its length is ${shortNumber(length!.of(oblong))} along x and ` +
      `${shortNumber(lengthY!.of(oblong))} along y`;
    if (overrides.length === undefined) {
      throw new InputError(
        `Cannot use ${path}: ${sides}, and a system's domain is a square. ` +
          "If its coordinates are wrong, give the side with --length",
      );
    }
    messages.push(`${path} is taken as a square, though ${sides}`);
  }
  messages.forEach(warn);
  return messages.map((message) => ({ kind: "doubtful-reading", message }));
}

export function checkPointsFlag({ overrides }: SystemRequest, file: DataFile): void {
  if (overrides.points === undefined || overrides.points === file.points) return;
  throw new InputError(
    `Cannot use --points ${overrides.points}: ${JSON.stringify(file.path)} has ${file.points} points. ` +
      "Leave it out",
  );
}

/** Where in the file each value that is taken from it stands. */
export function sourcesIn(file: Reading, request: SystemRequest): Sources {
  const taken = Object.entries(takenFromFile(file, request));
  return { ...Object.fromEntries(taken.map(([name, { source }]) => [name, source])), points: "the data" };
}

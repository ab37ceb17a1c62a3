// What initial states and a truth have in common: each must suit the system, and its frames can settle its axes.
import type { DataFile, Reading, ReadingTest } from "../../runtime/formats/data_file.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { bestFitting, testAxisOrder } from "../../suites/data_checks/axis_order.ts";
import type { TrajectoryData } from "../../suites/data_checks/trajectory_data.ts";
import type { Warning } from "../../suites/results/results.ts";
import { flagFor } from "../../systems/parameters.ts";
import { note, warn } from "../outputs/progress.ts";
import {
  type CaseGroup,
  caseGroups,
  systemOfCase,
  type SystemRequest,
  takenFromFile,
} from "./used_parameters.ts";
import { gridText, type Sources } from "./used_line.ts";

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

/** Prints what was inferred about a file, and any reason to doubt it. It returns the latter. */
export function reportReading(file: DataFile, { system }: SystemRequest): Warning[] {
  file.notes.forEach(note);
  const messages = [...file.warnings];
  const nu = file.stated.parameters.get("nu");
  if (nu && system.nu === undefined && (nu.of(0) !== 1 || file.varying.includes("nu"))) {
    messages.push(
      `${JSON.stringify(file.path)} states a viscosity, which is ignored: ${system.formula} has none`,
    );
  }
  return warnOf(messages);
}

/** Warns of a grid whose sides differ in points, where nothing says that they differ in length too. */
export function reportUnknownSide(file: DataFile, { system, overrides }: SystemRequest): Warning[] {
  const isKnown = file.stated.parameters.has("lengthY") || "lengthY" in overrides || system.lengthY ||
    system.pointsY;
  if (isKnown || file.grid[0] === file.points) return [];
  return warnOf([
    `${JSON.stringify(file.path)} has ${
      gridText(file.grid)
    } points, and its length along y is taken to be that ` +
    "along x. If it is not, give --param lengthY",
  ]);
}

export function warnOf(messages: string[]): Warning[] {
  messages.forEach(warn);
  return messages.map((message) => ({ kind: "doubtful-reading", message }));
}

export function checkPointsFlag({ overrides }: SystemRequest, file: DataFile): void {
  for (const [name, found] of [["points", file.points], ["pointsY", file.grid[0]]] as const) {
    const typed = overrides[name];
    if (typed === undefined || typed === found) continue;
    throw new InputError(
      `Cannot use ${flagFor(name, typed)}: ${JSON.stringify(file.path)} has ${
        gridText(file.grid)
      } points. Leave it out`,
    );
  }
}

/** Where in the file each value that is taken from it stands. */
export function sourcesIn(file: Reading, request: SystemRequest): Sources {
  const taken = [...takenFromFile(file, request)];
  return new Map([...taken.map(([name, { source }]) => [name, source] as const), ["points", "the data"]]);
}

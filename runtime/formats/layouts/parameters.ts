// The length, Δt and viscosity that a file states, once its axes are known.
import { type FloatArray, maxAbs, range } from "../../support/arrays.ts";
import { type Layout, sizeAlong } from "../layout.ts";
import type { Inquiry } from "../read_options.ts";
import { quoted, Unreadable } from "../unreadable.ts";
import type { Variable } from "../variable.ts";
import { type Coordinate, rowsOf, spacingOf } from "./coordinates.ts";
import type { CoordinateName, Description, ScalarName } from "./description.ts";
import { countsFrames, timeUnitOf } from "./names.ts";

/** A parameter's value for each case that is read, and where the file states it. */
export interface Stated {
  of(caseIndex: number): number;
  source: string;
}

export interface StatedParameters {
  length?: Stated;
  /** In 2D, where the file states it apart from the length along x. */
  lengthY?: Stated;
  dt?: Stated;
  nu?: Stated;
  /** c in the term −c·u·u_x of Burgers' equation. */
  convection?: Stated;
  /** The frames are not evenly spaced, which only initial states may be. */
  hasUnevenTimes?: boolean;
}

/** Coordinates printed with a few digits stray this far from equal steps, in steps. */
const MOST_UNEVENNESS = 0.06;
const UNEVENNESS_WORTH_A_NOTE = 0.01;

/** Coordinates come first, then a spacing, then a length. `points` leaves out a repeated end point. */
export function statedParameters(
  description: Description,
  layout: Layout,
  points: number,
  inquiry: Inquiry,
): StatedParameters {
  const { convention, scalars, outerCases } = description;
  const { shape, dimensions } = description.parts[0].variable;
  const cases = sizeAlong(shape, layout.case);
  const firstCase = inquiry.options.cases?.first ?? 0;
  const isPerCase = (count: number) => count === cases || count === outerCases;
  const stated = (values: number[], source: string): Stated | undefined =>
    (values.length === 1 || isPerCase(values.length)) &&
      values.every((value) => value > 0 && value < Infinity)
      ? { of: (caseIndex) => values[Math.floor((firstCase + caseIndex) * values.length / cases)], source }
      : undefined;

  function fromScalar(name: ScalarName, factor = 1): Stated | undefined {
    if (!scalars[name]) return undefined;
    const { variable, values } = scalars[name];
    const { scale, source } = unitOf(variable, name === "dt");
    return stated(Array.from(values, (value) => scale(rounded(value, precisionOf(values))) * factor), source);
  }

  function fromJson(name: "length" | "dt" | "nu" | "convection"): Stated | undefined {
    const value = convention?.parameters?.[name];
    return value === undefined ? undefined : stated([value], convention!.source);
  }

  /** Some writers save one entry more or fewer: the far edge, a spare time, or no initial time. */
  function coordinateFor(name: CoordinateName): Coordinate | undefined {
    const size = sizeAlong(shape, layout[name]);
    if (size === 1) return undefined;
    const attached = description.attached[layout[name]!];
    const isCount = attached && countsFrames(dimensions![layout[name]!].name ?? "") &&
      !timeUnitOf(attached.variable) && rowsOf(attached, isPerCase).next().value.every(Number.isInteger);
    const candidates = [...attached && !isCount ? [attached] : [], ...description.coordinates[name]];
    const fitting = candidates.find((one) => Math.abs(one.size - size) <= 1);
    if (candidates.length && !fitting) {
      inquiry.warnings.push(
        `${quoted(candidates[0].variable.name)} is not used: it has ${candidates[0].size} entries, and the ` +
          `data have ${size} along ${name}`,
      );
    }
    return fitting;
  }

  /** `steps` times the spacing, or "uneven". */
  function fromCoordinate(coordinate: Coordinate, name: CoordinateName, steps: number) {
    const { scale, source } = unitOf(coordinate.variable, name === "time");
    const values: number[] = [];
    let worst = 0;
    for (const row of rowsOf(coordinate, isPerCase)) {
      const used = row.subarray(0, shape[layout[name]!]);
      const { step, unevenness } = spacingOf(used);
      if (unevenness > MOST_UNEVENNESS) return "uneven";
      worst = Math.max(worst, unevenness);
      // A difference of large coordinates keeps fewer digits than they have.
      const precision = precisionOf(row) * Math.max(maxAbs(used) / (used.at(-1)! - used[0]), 1);
      values.push(scale(rounded(step * steps, precision)));
      if (values.length === 1 && name === "x" && used.length === points) noteSpan(used, source, inquiry);
    }
    if (worst > UNEVENNESS_WORTH_A_NOTE) {
      inquiry.notes.push(
        `the steps in ${source} are uneven by ${Math.round(100 * worst)}%, and their mean is used`,
      );
    }
    return stated(values, source);
  }

  function lengthAlong(name: "x" | "y"): Stated | undefined {
    const coordinate = coordinateFor(name);
    if (!coordinate) return fromScalar(`d${name}`, points) ?? fromScalar(name === "x" ? "length" : "lengthY");
    const length = fromCoordinate(coordinate, name, points);
    if (length === "uneven") throw uneven(coordinate, "Sort or interpolate the data to an even, rising grid");
    return length;
  }

  // The times are those of the frames, where a variable named dt may be the solver's own step.
  const times = coordinateFor("time");
  const dt = times ? fromCoordinate(times, "time", 1) : fromScalar("dt") ?? fromJson("dt");
  if (dt === "uneven" && inquiry.holds === "trajectories") {
    throw uneven(times!, "Save frames at even intervals");
  }

  if (dt === "uneven") {
    inquiry.notes.push(`the times in ${quoted(times!.variable.name)} are uneven, and give no Δt`);
  }

  const sides = layout.y !== undefined && scalars.length?.values.length === 2 && !isPerCase(2)
    ? range(2).map((side) => stated([scalars.length!.values[side]], quoted(scalars.length!.variable.name)))
    : [];
  const lengthY = layout.y === undefined ? undefined : lengthAlong("y") ?? sides[1];
  const nu = fromScalar("nu", convention?.nuHoldsPi ? 1 / Math.PI : 1);
  if (nu && convention?.nuHoldsPi) nu.source = `${convention.source}'s Nu/π`;
  return {
    length: lengthAlong("x") ?? sides[0] ?? lengthY ?? fromJson("length"),
    lengthY,
    dt: dt === "uneven" ? undefined : dt,
    nu: nu ?? fromJson("nu"),
    convection: fromJson("convection"),
    hasUnevenTimes: dt === "uneven",
  };
}

/** A time that states its unit is turned into seconds. */
function unitOf(variable: Variable, isTime: boolean): { scale(value: number): number; source: string } {
  const unit = isTime ? timeUnitOf(variable) : undefined;
  const source = quoted(variable.name.replace("@", ""));
  if (!unit || unit.seconds === 1) return { scale: (value) => value, source };
  return {
    scale: (value) => rounded(value * unit.seconds, 1e-13),
    source: `${source}, turned from ${unit.name} into seconds`,
  };
}

function precisionOf(values: FloatArray): number {
  return values instanceof Float32Array ? 3e-7 : 1e-13;
}

/** Undoes the rounding of a number such as 0.01, which would otherwise not equal the one a user types. */
function rounded(value: number, precision: number): number {
  const nearby = [3, precision > 1e-10 ? 5 : 10].map((digits) => Number(value.toPrecision(digits)));
  return nearby.find((short) => Math.abs(short - value) <= precision * Math.abs(value)) ?? value;
}

/** `linspace(0, L, n)` beside data that do not repeat their first point is a common slip. */
function noteSpan(values: FloatArray, source: string, inquiry: Inquiry): void {
  const span = values.at(-1)! - values[0];
  const length = span * values.length / (values.length - 1);
  const isRound = (size: number, digits: number) =>
    [size, size / Math.PI].some((value) => Math.abs(Number(value.toPrecision(digits)) / value - 1) < 1e-6);
  if (!isRound(span, 2) || isRound(length, 3) || Number.isInteger(length)) return;
  const shown = Number(span.toPrecision(7));
  inquiry.notes.push(
    `${source} spans ${shown}, but the last point does not repeat the first, so the length is one step more; ` +
      `if it is not, give --length ${shown}`,
  );
}

function uneven({ variable }: Coordinate, remedy: string): Unreadable {
  return new Unreadable(`the coordinates in ${quoted(variable.name)} do not rise in equal steps. ${remedy}`);
}

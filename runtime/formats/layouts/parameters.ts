// The lengths, Δt and other parameters that a file states, once its axes are known.
import { type FloatArray, maxAbs, range } from "../../support/arrays.ts";
import { type Layout, sizeAlong } from "../layout.ts";
import type { Inquiry } from "../read_options.ts";
import { quoted, Unreadable } from "../unreadable.ts";
import type { Variable } from "../variable.ts";
import { type Coordinate, linesOf, spacingOf } from "./coordinates.ts";
import type { CoordinateName, Description } from "./description.ts";
import { countsFrames, timeUnitOf } from "./names.ts";

/** A parameter's value for each case that is read, and where the file states it. */
export interface Stated {
  of(caseIndex: number): number;
  source: string;
}

export interface StatedParameters {
  /** By the system's names for them: `length`, `lengthY`, `dt`, `nu` and the equation's own. */
  parameters: Map<string, Stated>;
  /** c in the term −c·u·u_x of Burgers' equation. */
  convection?: Stated;
  /** The frames are not evenly spaced, which only initial states may be. */
  hasUnevenTimes?: boolean;
}

/** Coordinates printed with a few digits stray this far from equal steps, in steps. */
const MOST_UNEVENNESS = 0.06;
const UNEVENNESS_WORTH_A_NOTE = 0.01;

/** Coordinates come first, then a spacing, then a length. `grid` is `[(y,) x]`, without a repeated end point. */
export function statedParameters(
  description: Description,
  layout: Layout,
  grid: number[],
  inquiry: Inquiry,
): StatedParameters {
  const { convention, scalars, outerCases } = description;
  const { shape, dimensions } = description.parts[0].variable;
  const cases = sizeAlong(shape, layout.case);
  const firstCase = inquiry.options.cases?.first ?? 0;
  const isPerCase = (count: number) => count === cases || count === outerCases;
  const stated = (values: number[], source: string, least = Number.MIN_VALUE): Stated | undefined =>
    (values.length === 1 || isPerCase(values.length)) &&
      values.every((value) => value >= least && value < Infinity)
      ? { of: (caseIndex) => values[Math.floor((firstCase + caseIndex) * values.length / cases)], source }
      : undefined;

  function fromScalar(name: string, { factor = 1, least = Number.MIN_VALUE } = {}): Stated | undefined {
    const { variable, values } = scalars.get(name) ?? {};
    if (!variable || !values) return undefined;
    const { scale, source } = unitOf(variable, name === "dt");
    const scaled = Array.from(values, (value) => scale(rounded(value, precisionOf(values))) * factor);
    return stated(scaled, source, least);
  }

  function fromJson(name: string, least?: number): Stated | undefined {
    const value = convention?.parameters?.[name];
    return typeof value === "number" ? stated([value], convention!.source, least) : undefined;
  }

  /** Some writers save one entry more or fewer: the far edge, a spare time, or no initial time. */
  function coordinateFor(name: CoordinateName): Coordinate | undefined {
    const size = sizeAlong(shape, layout[name]);
    if (size === 1) return undefined;
    const attached = description.attached[layout[name]!];
    const isCount = attached && countsFrames(dimensions![layout[name]!].name ?? "") &&
      !timeUnitOf(attached.variable) && linesOf(attached, isPerCase).next().value.every(Number.isInteger);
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
    for (const row of linesOf(coordinate, isPerCase)) {
      const used = row.subarray(0, shape[layout[name]!]);
      const { step, unevenness } = spacingOf(used);
      if (unevenness > MOST_UNEVENNESS) return "uneven";
      worst = Math.max(worst, unevenness);
      // A difference of large coordinates keeps fewer digits than they have.
      const precision = precisionOf(row) * Math.max(maxAbs(used) / (used.at(-1)! - used[0]), 1);
      values.push(scale(rounded(step * steps, precision)));
      if (values.length === 1 && name === "x" && used.length === steps) noteSpan(used, source, inquiry);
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
    const points = grid.at(name === "x" ? -1 : 0)!;
    if (!coordinate) {
      return fromScalar(`d${name}`, { factor: points }) ?? fromScalar(name === "x" ? "length" : "lengthY");
    }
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

  const extent = scalars.get("length");
  const sides = layout.y !== undefined && extent?.values.length === 2 && !isPerCase(2)
    ? range(2).map((side) => stated([extent.values[side]], quoted(extent.variable.name)))
    : [];
  const lengthY = layout.y === undefined ? undefined : lengthAlong("y") ?? sides[1] ?? fromJson("lengthY");
  const nu = fromScalar("nu", { factor: convention?.nuHoldsPi ? 1 / Math.PI : 1 });
  if (nu && convention?.nuHoldsPi) nu.source = `${convention.source}'s Nu/π`;
  const found: Record<string, Stated | undefined> = {
    length: lengthAlong("x") ?? sides[0] ?? fromJson("length") ?? (grid[0] === grid[1] ? lengthY : undefined),
    lengthY,
    dt: dt === "uneven" ? undefined : dt,
    nu: nu ?? fromJson("nu"),
  };
  // An equation's own parameters may be zero or negative.
  for (const name of Object.keys(inquiry.expected.constants ?? {})) {
    found[name] = fromScalar(name, { least: -Number.MAX_VALUE }) ?? fromJson(name, -Number.MAX_VALUE);
  }
  const convection = convention?.convection;
  return {
    parameters: new Map(
      Object.entries(found).flatMap(([name, value]) => value ? [[name, value] as const] : []),
    ),
    convection: convection === undefined ? undefined : stated([convection], convention!.source),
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

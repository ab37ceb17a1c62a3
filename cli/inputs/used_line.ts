// The one line that says which parameters, grid and axes a command uses, and where each came from.
import type { DataFile } from "../../runtime/formats/data_file.ts";
import { shapeText } from "../../runtime/formats/unreadable.ts";
import { gridShape, lengthYOf } from "../../systems/grid.ts";
import { flagFor } from "../../systems/parameters.ts";
import { type Parameters, parametersOf, type System } from "../../systems/system.ts";
import { note } from "../outputs/progress.ts";
import { shortNumber } from "./used_parameters.ts";

const SYMBOLS = new Map([["dt", "Δt"], ["nu", "ν"]]);

/** Where each value came from, if not from a flag or the system. The grid's is under `points`. */
export type Sources = ReadonlyMap<string, string>;

/** `systems` are those of all cases. `more` ends the line. */
export function usedLine(
  systems: System[],
  overrides: Partial<Parameters>,
  sources: Sources = new Map(),
  more: string[] = [],
): string {
  const origin = (name: string) =>
    name in overrides
      ? `from ${flagName(name)}`
      : sources.has(name)
      ? `from ${sources.get(name)}`
      : "the default";
  const { length: _length, points: _points, lengthY: _lengthY, pointsY, ...others } = parametersOf(
    systems[0],
  );
  const isRectangle = pointsY !== undefined || systems.some(({ lengthY }) => lengthY !== undefined);
  const all = systems.map((system): Record<string, number | undefined> => ({
    ...parametersOf(system),
    lengthY: lengthYOf(system),
  }));
  const values = ["length", ...isRectangle ? ["lengthY"] : [], ...Object.keys(others)].map((name) => {
    const sorted = all.map((values) => shortNumber(values[name]!)).sort((a, b) => a - b);
    const value = sorted[0] === sorted.at(-1) ? sorted[0] : `${sorted[0]} to ${sorted.at(-1)} by case`;
    return `${SYMBOLS.get(name) ?? name} ${value} (${origin(name)})`;
  });
  const gridOrigin = origin("pointsY" in overrides && !sources.has("points") ? "pointsY" : "points");
  const grid = `${gridText(gridShape(systems[0]))} points (${gridOrigin})`;
  return `Using ${systems[0].name} with ${[...values, grid, ...more].join(", ")}`;
}

/** Such as `--nu` or `--param drag`. */
export function flagName(parameter: string): string {
  return flagFor(parameter, 0).slice(0, -2);
}

/** A grid of `[(y,) x]` points as people say it, with x first. */
export function gridText(grid: number[]): string {
  return grid.toReversed().join(" × ");
}

export function axesPart(file: DataFile, label = "axes"): string {
  return `${label} ${shapeText(file.axes)} (from ${file.axesSource})`;
}

/** For a command that reads no data. `more` can name the axes that it writes. */
export function noteUsed(system: System, overrides: Partial<Parameters>, ...more: string[]): void {
  note(usedLine([system], overrides, new Map(), more));
}

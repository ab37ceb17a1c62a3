// The one line that says which length, Δt, viscosity, grid and axes a command uses, and where each came from.
import { type DataFile, PARAMETER_NAMES, type ParameterName } from "../../runtime/formats/data_file.ts";
import { shapeText } from "../../runtime/formats/unreadable.ts";
import type { Parameters, System } from "../../systems/system.ts";
import { note } from "../outputs/progress.ts";
import { shortNumber } from "./used_parameters.ts";

const SYMBOLS = { length: "length", dt: "Δt", nu: "ν" };

/** Where a value came from, if not from a flag or the system. */
export type Sources = Partial<Record<ParameterName | "points", string>>;

/** `systems` are those of all cases. `more` ends the line. */
export function usedLine(
  systems: System[],
  overrides: Partial<Parameters>,
  sources: Sources = {},
  more: string[] = [],
): string {
  const origin = (name: keyof Sources) =>
    name in overrides ? `from --${name}` : sources[name] ? `from ${sources[name]}` : "the default";
  const values = PARAMETER_NAMES.filter((name) => systems[0][name] !== undefined).map((name) => {
    const sorted = systems.map((system) => shortNumber(system[name]!)).sort((a, b) => a - b);
    const value = sorted[0] === sorted.at(-1) ? sorted[0] : `${sorted[0]} to ${sorted.at(-1)} by case`;
    return `${SYMBOLS[name]} ${value} (${origin(name)})`;
  });
  const { name, points, dims } = systems[0];
  const grid = `${Array(dims).fill(points).join(" × ")} points (${origin("points")})`;
  return `Using ${name} with ${[...values, grid, ...more].join(", ")}`;
}

export function axesPart(file: DataFile, label = "axes"): string {
  return `${label} ${shapeText(file.axes)} (from ${file.axesSource})`;
}

/** For a command that reads no data. `more` can name the axes that it writes. */
export function noteUsed(system: System, overrides: Partial<Parameters>, ...more: string[]): void {
  note(usedLine([system], overrides, {}, more));
}

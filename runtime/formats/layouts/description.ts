// Gathers what a file states about its data, before any axis is guessed.
import { product } from "../../support/arrays.ts";
import { LIMITS } from "../limits.ts";
import type { Inquiry } from "../read_options.ts";
import { readWhole, type StoredArray } from "../stored_array.ts";
import { shapeText, Unreadable } from "../unreadable.ts";
import { type Container, leafOf, rankOf, type Variable } from "../variable.ts";
import { mergedFirstAxes } from "./array_views.ts";
import { chooseVariables } from "./choose_variables.ts";
import { type Convention, conventionOf } from "./conventions.ts";
import { type Coordinate, coordinateOf } from "./coordinates.ts";
import { prefer } from "./guess_axes.ts";
import { jsonBeside } from "./json_beside.ts";
import {
  constantNamed,
  directionNamed,
  neighboursOf,
  type Quantity,
  roleNamed,
  USUAL_NAMES,
} from "./names.ts";

export const COORDINATE_NAMES = ["x", "y", "time"] as const;
export type CoordinateName = typeof COORDINATE_NAMES[number];

/** One number, or one for each case. */
export interface Scalar {
  variable: Variable;
  values: Float32Array | Float64Array;
}

export interface Description {
  /** The array that holds the data, or one for each field. The layout is found for the first. */
  parts: { variable: Variable; array: StoredArray }[];
  /** Who named the first part's axes, as in "its dimension names". */
  namedBy: string;
  /** For each of its axes, the coordinates that the file attaches to it. */
  attached: (Coordinate | undefined)[];
  /** The coordinates that are known only by their names, nearest first. */
  coordinates: Record<CoordinateName, Coordinate[]>;
  /** The spacings, the lengths, ν and the equation's own parameters. */
  scalars: Map<string, Scalar>;
  /** Where two axes of cases were merged, the size of the outer one. A parameter may vary along that alone. */
  outerCases?: number;
  convention?: Convention;
}

export async function describe(path: string, container: Container, inquiry: Inquiry): Promise<Description> {
  const family = conventionOf(container, inquiry);
  const all = family?.variables ?? container.variables;
  const chosen = await chooseVariables(all, family, inquiry);
  const convention = family ?? jsonBeside(path, chosen[0], inquiry);
  if (chosen[0].shape.includes(0)) {
    throw new Unreadable(`its array ${shapeText(chosen[0].shape)} is empty. Save at least one state`);
  }
  const named = chosen.map((variable) => withAxesNamed(variable, convention));
  const [outer, inner] = named[0].dimensions?.map(({ name = "" }) => roleNamed(name)) ?? [];
  const merges = outer === "case" && inner === "case" && named[0].shape[0] > 1 && named[0].shape[1] > 1;
  const parts = [];
  for (const variable of merges ? named.map(mergedFirstAxes) : named) {
    parts.push({ variable, array: await variable.open() });
  }

  const neighbours = neighboursOf(chosen[0], all).filter((one) => !chosen.includes(one));
  const names = { ...USUAL_NAMES, ...convention?.names };
  const called = (quantity: Quantity) => neighbours.filter((one) => names[quantity]?.test(leafOf(one)));
  const { shape, dimensions = [] } = parts[0].variable;
  const attached = [];
  for (const { name = "", coordinates } of dimensions) {
    const role = directionNamed(name) === undefined ? roleNamed(name) : "x";
    const namesake = role && neighbours.find((one) => leafOf(one) === name && names.x !== null);
    const variable = all.find((one) => one.name === coordinates) ?? namesake;
    attached.push(variable && role !== "case" && role !== "field" ? await coordinateOf(variable) : undefined);
  }
  const mayBeGrid = (one: Variable) =>
    rankOf(one) === 1 || merges || one.shape.every((size) => size === 1 || shape.includes(size));
  const coordinates: Description["coordinates"] = { x: [], y: [], time: [] };
  for (const name of COORDINATE_NAMES) {
    for (const variable of called(name).filter(mayBeGrid)) {
      const coordinate = await coordinateOf(variable);
      if (coordinate) coordinates[name].push(coordinate);
    }
  }
  const scalars: Description["scalars"] = new Map();
  const addScalar = async (name: string, candidates: Variable[]) => {
    const variable = candidates.find((one) => isList(one, merges));
    if (variable) scalars.set(name, { variable, values: readWhole(await variable.open()).data });
  };
  for (const name of ["dx", "dy", "dt", "length", "lengthY", "nu"] as const) {
    await addScalar(name, called(name));
  }
  const constants = Object.keys(inquiry.expected.constants ?? {});
  for (const name of constants) {
    const stating = neighbours.filter((one) => constantNamed(leafOf(one), constants) === name);
    await addScalar(name, prefer(stating, (one) => leafOf(one) === name));
  }
  return {
    parts,
    namedBy: container.variables.includes(named[0]) ? "its dimension names" : convention!.source,
    attached,
    coordinates,
    scalars,
    outerCases: merges ? named[0].shape[0] : undefined,
    convention,
  };
}

function isList(variable: Variable, hasTwoCaseAxes: boolean): boolean {
  const count = product(variable.shape);
  return rankOf(variable) <= (hasTwoCaseAxes ? 2 : 1) && count > 0 && count <= LIMITS.cases;
}

/** A convention names the axes only if the file itself names none of space. */
function withAxesNamed(variable: Variable, convention: Convention | undefined): Variable {
  const own = variable.shape.map((_, axis) => variable.dimensions?.[axis] ?? {});
  if (own.some(({ name }) => name && directionNamed(name) !== undefined)) return variable;
  const last = convention?.axesOf?.(variable);
  if (!last || last.length > own.length) return variable;
  return { ...variable, dimensions: [...own.slice(0, own.length - last.length), ...last] };
}

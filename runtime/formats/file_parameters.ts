import { type FloatArray, maxAbs, product } from "../support/arrays.ts";
import { type Convention, neighboursOf, type Quantity } from "./conventions.ts";
import { LIMITS } from "./limits.ts";
import { readWhole } from "./stored_array.ts";
import { quoted, Unreadable } from "./unreadable.ts";
import { leafOf, rankOf, type Variable } from "./variable.ts";

export const PARAMETER_NAMES = ["length", "dt", "nu"] as const;
export type ParameterName = typeof PARAMETER_NAMES[number];

/** The coordinates and parameters that stand beside the data. */
export type Quantities = Partial<Record<Quantity, { name: string; values: FloatArray }>>;

export async function readQuantities(
  data: Variable,
  all: Variable[],
  convention: Convention,
): Promise<Quantities> {
  const vectors = neighboursOf(data, all)
    .filter((one) => rankOf(one) <= 1 && product(one.shape) > 0 && product(one.shape) <= LIMITS.cases);
  const quantities: Quantities = {};
  for (const [quantity, pattern] of Object.entries(convention.names) as [Quantity, RegExp][]) {
    // A single `T` or `x` is an end time or a size, and no coordinate.
    const fewestAxes = quantity === "x" || quantity === "t" ? 1 : 0;
    const found = vectors.find((one) => rankOf(one) >= fewestAxes && pattern.test(leafOf(one)));
    if (found) quantities[quantity] = { name: found.name, values: readWhole(await found.open()).data };
  }
  return quantities;
}

/** The array's sizes. `storedPoints` counts a repeated end point, and `points` does not. */
interface Sizes {
  cases: number;
  frames: number;
  storedPoints: number;
  points: number;
}

/** For each parameter that the file states, one value or one for each case. */
export function fileParameters(
  quantities: Quantities,
  { nuFactor = 1, spareTimes = 0 }: Convention,
  { cases, frames, storedPoints, points }: Sizes,
  needsTimes: boolean,
): Partial<Record<ParameterName, number[]>> {
  const stated = (quantity: Quantity, factor = 1) => {
    const values = quantities[quantity]?.values;
    if (!values || (values.length !== 1 && values.length !== cases)) return undefined;
    const scaled = Array.from(values, (value) => rounded(value, values) * factor);
    return scaled.every((value) => value > 0 && value < Infinity) ? scaled : undefined;
  };
  const { x, t } = quantities;
  const spare = (t?.values.length ?? 0) - frames;
  let length = stated("dx", points) ?? stated("length");
  let dt = stated("dt");
  if (x?.values.length === storedPoints) {
    const spacing = spacingOf(x.values);
    if (!spacing) throw uneven(x.name, "Interpolate the data to an even, rising grid");
    length = [rounded(spacing * points, x.values)];
  }
  // The times are those of the frames, where a variable named dt may be the solver's own step.
  if (t && frames > 1 && spare >= 0 && spare <= spareTimes) {
    const spacing = spacingOf(t.values.subarray(0, frames));
    if (!spacing && needsTimes) throw uneven(t.name, "Save frames at even intervals");
    dt = spacing ? [rounded(spacing, t.values)] : undefined;
  }
  return { length, dt, nu: stated("nu", nuFactor) };
}

/** Undoes the rounding of a number such as 0.01, which would otherwise not equal the one a user types. */
function rounded(value: number, source: FloatArray): number {
  const single = source instanceof Float32Array;
  const short = Number(value.toPrecision(single ? 5 : 10));
  return Math.abs(short - value) <= (single ? 3e-7 : 1e-13) * Math.abs(value) ? short : value;
}

/** The step of evenly rising values, to within what float32 or a few printed digits keep. */
function spacingOf(values: FloatArray): number | undefined {
  const step = (values.at(-1)! - values[0]) / (values.length - 1);
  const tolerance = 0.06 * step + 2e-7 * maxAbs(values);
  const even = values.every((value, i) => Math.abs(value - values[0] - i * step) <= tolerance);
  return even && step > 0 && step < Infinity ? step : undefined;
}

function uneven(name: string, remedy: string): Unreadable {
  return new Unreadable(`the coordinates in ${quoted(name)} do not rise in equal steps. ${remedy}`);
}

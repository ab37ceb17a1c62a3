// Coordinates in a text table: how to know them by their values, and how to undo their rounding.
import { type FloatArray, maxAbs, range } from "../../support/arrays.ts";
import { FEWEST_POINTS } from "../layout.ts";
import { spacingOf } from "../layouts/coordinates.ts";

/** In steps. Coordinates that stray less were printed with all their digits. */
const EXACT = 1e-9;
const NEARLY_EVEN = 0.06;
const MOST_DIGITS = 12;

export function rises(line: FloatArray): boolean {
  return line.every((value, i) => i === 0 || value > line[i - 1]);
}

/** Whether these are the numbers of the rows, from 0 or from 1. */
export function isCounting(line: FloatArray): boolean {
  return line.length > 1 && (line[0] === 0 || line[0] === 1) &&
    line.every((value, i) => value === line[0] + i);
}

/**
 * The evenly rising values that print as these, if there are any. Of all that do, it takes those whose whole
 * length or step has the fewest digits, alone or as a multiple of π. So 0, 1.04, 2.08, … 98.96 has length 100.
 */
export function evenlySpaced(printed: FloatArray): FloatArray | undefined {
  const count = printed.length;
  const { step } = spacingOf(printed);
  if (!(step > 0 && step < Infinity)) return undefined;
  if (printed.every((value, i) => Math.abs(value - printed[0] - i * step) <= EXACT * step)) return printed;
  const errors = roundingErrors(printed);
  if (!errors || !isRounding(printed, step, 2 * maxAbs(errors))) return undefined;

  const fitted = fittedStep(printed, errors);
  for (let digits = 1; digits <= MOST_DIGITS; digits++) {
    for (const steps of [count, count - 1, 1]) {
      for (const unit of [1, Math.PI]) {
        const simple = Number((fitted * steps / unit).toPrecision(digits)) * unit / steps;
        const origin = originFor(simple, printed, errors);
        if (origin !== undefined) return Float64Array.from(printed, (_, i) => origin + i * simple);
      }
    }
  }
}

export function isNearlyEven(line: FloatArray): boolean {
  return spacingOf(line).unevenness < NEARLY_EVEN || evenlySpaced(line) !== undefined;
}

/** How far each value may be from the one that was printed, to so many decimals or significant digits. */
function roundingErrors(printed: FloatArray): Float64Array | undefined {
  const fewest = (round: (value: number, digits: number) => string, from: number) =>
    range(18).slice(from).find((digits) => printed.every((value) => Number(round(value, digits)) === value));
  const decimals = fewest((value, digits) => value.toFixed(digits), 0) ?? Infinity;
  const significant = fewest((value, digits) => value.toPrecision(digits), 1);
  if (significant === undefined) return undefined;
  // The values may have been float32 before they were printed.
  const single = 2e-7 * maxAbs(printed);
  const ulp = (value: number) =>
    10 ** Math.max(-decimals, Math.floor(Math.log10(Math.abs(value))) + 1 - significant);
  const isSingle = significant > 6 &&
    (significant < 10 || printed.every((value) => Math.fround(value) === value));
  return Float64Array.from(
    printed,
    (value) => ulp(value) / 2 * (1 + 1e-6) + (isSingle ? single : 1e-14 * Math.abs(value)),
  );
}

/** Coarse rounding makes long and short steps alternate. A single odd step is a lost row or a short last step. */
function isRounding(printed: FloatArray, step: number, resolution: number): boolean {
  if (resolution <= step / 10) return true;
  const long = printed.filter((value, i) => i > 0 && value - printed[i - 1] > step).length;
  return Math.min(long, printed.length - 1 - long) >= 3;
}

/** The step that leaves the most room for an origin, by ternary search. The room is concave in the step. */
function fittedStep(printed: FloatArray, errors: Float64Array): number {
  const slack = errors[0] + errors.at(-1)!;
  let low = (printed.at(-1)! - printed[0] - slack) / (printed.length - 1);
  let high = (printed.at(-1)! - printed[0] + slack) / (printed.length - 1);
  const room = (step: number) => {
    const { least, most } = originRange(step, printed, errors);
    return most - least;
  };
  for (let round = 0; round < 40; round++) {
    const third = (high - low) / 3;
    if (room(low + third) < room(high - third)) low += third;
    else high -= third;
  }
  return (low + high) / 2;
}

function originRange(
  step: number,
  printed: FloatArray,
  errors: Float64Array,
): { least: number; most: number } {
  let least = -Infinity;
  let most = Infinity;
  for (let i = 0; i < printed.length; i++) {
    least = Math.max(least, printed[i] - errors[i] - i * step);
    most = Math.min(most, printed[i] + errors[i] - i * step);
  }
  return { least, most };
}

/** An origin from which equal steps print as these values. A grid that prints 0 first is taken to start there. */
function originFor(step: number, printed: FloatArray, errors: Float64Array): number | undefined {
  const { least, most } = originRange(step, printed, errors);
  const origin = printed[0] === 0 ? 0 : (least + most) / 2;
  return least <= origin && origin <= most ? origin : undefined;
}

function typicalDistance(first: FloatArray, second: FloatArray): number {
  const distances = Float64Array.from(first, (value, i) => Math.abs(value - second[i])).sort();
  return distances[distances.length >> 1];
}

/**
 * Whether the row or column at an edge of a table holds coordinates. `lineAt(0)` is that line, and the other
 * `count - 1` lines follow it inwards. "unclear" means that it may as well be data.
 */
export function holdsCoordinates(lineAt: (index: number) => FloatArray, count: number): boolean | "unclear" {
  const line = lineAt(0);
  const { length } = line;
  if (count < 2 || length < 2) return false;
  if (isCounting(line)) return true;
  const next = lineAt(1);
  const isLong = length >= FEWEST_POINTS;
  const even = evenlySpaced(line) ?? evenlySpaced(line.toReversed());
  const oneWay = (values: FloatArray) => rises(values) || rises(values.toReversed());
  if (!(even || oneWay(line)) || !(isLong || (even && line[0] === 0 && line[1] > 0))) return false;

  // A sawtooth state rises evenly too, but the frame after it is much the same.
  if (isLong && typicalDistance(line, next) < 0.05 * Math.abs(line.at(-1)! - line[0])) return false;
  const nextIsEven = length > 2 &&
    [next, next.toReversed()].some((values) => spacingOf(values).unevenness < (isLong ? 1e-3 : 1e-5));
  if (even && length > 2 && spacingOf(line).unevenness < 1e-5 && !nextIsEven) return true;

  // Where the lines are neighbouring points or frames, one that is data differs from the next as little as they do.
  const usual = count > 3
    ? Math.max(typicalDistance(next, lineAt(2)), typicalDistance(lineAt(2), lineAt(3)))
    : NaN;
  const far = Math.max(
    ...[0.25, 0.5, 1].map((share) => typicalDistance(next, lineAt(Math.ceil(share * (count - 1))))),
  );
  const isSmooth = usual < 0.7 * far;
  const gap = Math.min(typicalDistance(line, next), typicalDistance(line, lineAt(count - 1)));
  if (isSmooth) return gap > 4 * usual && (even ? true : "unclear");
  if (!isLong) return false;
  if (even) return nextIsEven ? count < FEWEST_POINTS && "unclear" : true;
  return !oneWay(next) && "unclear";
}

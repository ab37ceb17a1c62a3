import type { ScaleOptions } from "@observablehq/plot";
import { range } from "../../runtime/support/arrays.ts";
import { duration, number } from "../numbers.ts";

export type Axis = ScaleOptions & { domain: [number, number] };
type Values = (number | null | undefined)[];

/** `0.01`, `100`, `1e-5`. */
export function tickLabel(value: number): string {
  const size = Math.abs(value);
  if (size === 0 || size >= 0.01 && size < 1e6) return number(value);
  return exponential(value);
}

function exponential(value: number): string {
  const short = Number(value.toPrecision(2));
  return short >= 1 && short < 1000 ? String(short) : short.toExponential().replace("e+", "e");
}

function extent(values: Values, keep: (value: number) => boolean): [number, number] | undefined {
  const kept = values.filter((value): value is number => Number.isFinite(value) && keep(value!));
  return kept.length
    ? [kept.reduce((a, b) => Math.min(a, b)), kept.reduce((a, b) => Math.max(a, b))]
    : undefined;
}

/** Takes in all finite values. */
export function linearAxis(label: string, values: Values): Axis {
  const [low, high] = extent(values, () => true) ?? [0, 1];
  return { label, domain: [low, high > low ? high : low + 1], ticks: 5, tickFormat: tickLabel };
}

/** Takes in all positive values, or those within `decades` of the largest. */
export function logAxis(label: string, values: Values, { decades = 30, ticks = 6 } = {}): Axis {
  const [least, most] = extent(values, (value) => value > 0) ?? [0.1, 1];
  const [from, to] = [Math.max(Math.log10(least), Math.log10(most) - decades), Math.log10(most)];
  const margin = Math.max(0.05 * (to - from), (0.8 - (to - from)) / 2);
  const domain: [number, number] = [10 ** (from - margin), 10 ** (to + margin)];
  const span = to - from + 2 * margin;
  const every = Math.ceil(span / ticks);
  const multiples = span < ticks / 3 ? [1, 2, 5] : span < ticks / 2 ? [1, 3] : [1];
  const marks = range(Math.ceil(span) + 1).map((i) => Math.floor(from - margin) + i)
    .filter((power) => power % every === 0)
    .flatMap((power) => multiples.map((multiple) => Number(`${multiple}e${power}`)))
    .filter((value) => value >= domain[0] && value <= domain[1]);
  return { label, type: "log", domain, ticks: marks, tickFormat: marks[0] < 0.01 ? exponential : tickLabel };
}

/** A logarithmic axis of seconds. */
export function durationAxis(label: string, seconds: Values, ticks = 5): Axis {
  const tickFormat = (value: number) => value >= 1 ? `${tickLabel(value)} s` : duration(value);
  return { ...logAxis(label, seconds, { ticks }), tickFormat };
}

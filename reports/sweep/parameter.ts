// The swept parameter in words and on an axis.
import type { SweepResults } from "../../suites/sweep/sweep_plan.ts";
import type { Axis } from "../drawing/axes.ts";
import { listed } from "../numbers.ts";
import { type Crossing, isLogarithmic } from "./crossings.ts";

const SYMBOLS = new Map([["dt", "Δt"], ["nu", "ν"]]);
const AXIS_LABELS = new Map([["dt", "time between frames, Δt"], ["nu", "viscosity, ν"]]);
/** The room beside the first and the last value, and that which one character of a tick takes, as shares of the axis. */
const MARGIN = 0.07;
const CHARACTER_WIDTH = 0.027;

export function symbolOf(parameter: string): string {
  return SYMBOLS.get(parameter) ?? parameter;
}

/** What follows "every" or "any": `Δt`, but `value of points`. */
export function nounOf(parameter: string): string {
  return SYMBOLS.get(parameter) ?? `value of ${parameter}`;
}

export function valueText(value: number, digits: number = 6): string {
  return String(Number(value.toPrecision(digits)));
}

/** Such as `Δt = 0.5, 1 and 2`. */
export function valuesText(parameter: string, values: number[]): string {
  return `${symbolOf(parameter)}\u00a0=\u00a0${listed(values.map((value) => valueText(value)))}`;
}

/** Two digits of a crossing's estimate, or as many more as it takes to stay between its two ends. */
export function estimateText({ estimate, from, to }: Crossing): string {
  const texts = [2, 3, 4, 5, 6].map((digits) => valueText(estimate!, digits));
  return texts.find((text) => from < Number(text) && Number(text) < to) ?? texts.at(-1)!;
}

/** Its ticks are the values that were tried, but for those that would run into the one before. */
export function parameterAxis({ parameter, studies }: SweepResults): Axis {
  const values = studies.map(({ value }) => value);
  const logarithmic = isLogarithmic(values);
  const places = logarithmic ? values.map(Math.log) : values;
  const span = places.at(-1)! - places[0];
  const [low, high] = [places[0] - MARGIN * span, places.at(-1)! + MARGIN * span];
  const tickFormat = (value: number) => valueText(value, 4);

  const ticks: number[] = [];
  let taken = -Infinity;
  values.forEach((value, i) => {
    const halfWidth = (high - low) * CHARACTER_WIDTH * (tickFormat(value).length + 0.5) / 2;
    if (places[i] - halfWidth < taken) return;
    ticks.push(value);
    taken = places[i] + halfWidth;
  });
  return {
    label: AXIS_LABELS.get(parameter) ?? parameter,
    // Plot's own log scale blanks the labels of ticks such as 0.005. Far above its constant, symlog is the same scale.
    ...logarithmic ? { type: "symlog", constant: 1e-9 * values[0] } : { type: "linear" },
    domain: logarithmic ? [Math.exp(low), Math.exp(high)] : [low, high],
    ticks,
    tickFormat,
  };
}

// Numbers as a reader sees them. One that is missing or not finite is a dash, never a zero.
import type { Estimate } from "../suites/results/results.ts";

export type Format = (value: number | null | undefined) => string;

export const MISSING = "–";

function orMissing(format: (value: number) => string): Format {
  return (value) => typeof value === "number" && Number.isFinite(value) ? format(value) : MISSING;
}

function rounded(value: number, digits: number): string {
  return Number(value.toPrecision(digits)).toLocaleString("en-US", { maximumSignificantDigits: digits });
}

/** Two digits, for errors that are compared by their order of magnitude: `1.8e-5`, `0.25`, `1.3`. */
export const scientific: Format = orMissing((value) => {
  if (value === 0) return "0";
  const size = Math.abs(value);
  return size >= 0.1 && size < 99 ? value.toPrecision(2) : value.toExponential(1).replace("e+", "e");
});

/** Three digits: `22.6`, `0.034`, `1,280`, and far from 1 `1.8e-5`. */
export const number: Format = orMissing((value) =>
  Math.abs(value) >= 1e-3 && Math.abs(value) < 1e6 ? rounded(value, 3) : scientific(value)
);

/** Two digits, without an exponent where that is as short: `0.034`. */
export const decimal: Format = orMissing((value) => number(Number(value.toPrecision(2))));

export const count: Format = orMissing((value) => Math.round(value).toLocaleString("en-US"));

/** A share from 0 to 1. */
export const percent: Format = orMissing((value) => `${Number((100 * value).toFixed(1))}%`);

/** `1.04×`, `3.2×`, `41×`, `1,300×`. */
export const ratio: Format = orMissing((value) => {
  if (value < 1) return `${rounded(value, 2)}×`;
  return `${value < 9.95 ? value.toFixed(value < 1.5 ? 2 : 1) : rounded(Math.round(value), 3)}×`;
});

const UNITS: [name: string, seconds: number, from: number][] = [
  ["h", 3600, 5400],
  ["min", 60, 120],
  ["s", 1, 0.9995],
  ["ms", 1e-3, 0.9995e-3],
  ["µs", 1e-6, 0],
];

/** Seconds in the unit that suits them, which never wraps away from its number. */
export const duration: Format = orMissing((seconds) => {
  const [name, size] = UNITS.find(([, , from]) => Math.abs(seconds) >= from)!;
  return `${rounded(seconds / size, 3)}\u00a0${name}`;
});

/** `3.2× (2.9× to 3.4×)`, or the value alone where there is no interval to tell. */
export function withInterval({ value, low, high }: Estimate, format: Format): string {
  if (value === null || low === high) return format(value);
  return `${format(value)} (${format(low)}\u00a0to\u00a0${high === null ? "∞" : format(high)})`;
}

/** `1 case`, `2,000 cases`. */
export function counted(amount: number, noun: string): string {
  return `${count(amount)} ${noun}${amount === 1 ? "" : "s"}`;
}

/** `a, b and c`. */
export function listed(items: string[]): string {
  return new Intl.ListFormat("en-GB").format(items);
}

export function dateText({ created }: { created: string }): string {
  return `${created.slice(0, 16).replace("T", " ")} UTC`;
}

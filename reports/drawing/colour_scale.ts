import { Buffer } from "node:buffer";
import * as Plot from "@observablehq/plot";
import { encode } from "fast-png";
import { range } from "../../runtime/support/arrays.ts";
import type { Picture } from "../../suites/results/results.ts";

export interface ColourScale {
  scheme: "burd" | "viridis" | "inferno";
  low: number;
  high: number;
  /** A value's place on the bar is its share of the range, to this power. */
  power: number;
}

/** For a field, by the range of its truth. Zero is white if, in `allCases`, the field takes both signs. */
export function fieldScale(truths: Picture[], allCases: Picture[] = truths): ColourScale {
  const [low, high] = rangeOf(truths);
  const [least, most] = rangeOf(allCases);
  const reach = Math.max(-low, high);
  return Math.min(-least, most) > 0.1 * Math.max(-least, most)
    ? { scheme: "burd", low: -reach, high: reach, power: 1 }
    : { scheme: "viridis", low, high, power: 1 };
}

function rangeOf(pictures: Picture[]): [number, number] {
  return [Math.min(...pictures.map(({ min }) => min)), Math.max(...pictures.map(({ max }) => max))];
}

/** For an error or a variance. The square root keeps a shock's spike from hiding all the rest. */
export function magnitudeScale(pictures: Picture[]): ColourScale {
  return { scheme: "inferno", low: 0, high: Math.max(...pictures.map(({ max }) => max)) || 1, power: 0.5 };
}

const LEVELS = 128;
const NOT_FINITE = [138, 147, 158];
const palettes = new Map<string, number[][]>();

function paletteOf(scheme: ColourScale["scheme"]): number[][] {
  if (!palettes.has(scheme)) {
    const { apply } = Plot.scale({ color: { type: "linear", scheme, domain: [0, LEVELS - 1] } });
    const channels = (colour: string) =>
      colour.startsWith("#") ? [...Buffer.from(colour.slice(1), "hex")] : colour.match(/\d+/g)!.map(Number);
    palettes.set(scheme, [...range(LEVELS).map((level) => channels(apply(level))), NOT_FINITE]);
  }
  return palettes.get(scheme)!;
}

/** A PNG as a data address. `valueAt` counts rows from the bottom, and values off the scale take its ends. */
export function paint(
  { scheme, low, high, power }: ColourScale,
  width: number,
  height: number,
  valueAt: (column: number, row: number) => number,
): string {
  const data = new Uint8Array(width * height).map((_, i) => {
    const share = (valueAt(i % width, height - 1 - Math.floor(i / width)) - low) / (high - low || 1);
    return Number.isNaN(share) ? LEVELS : Math.round((LEVELS - 1) * Math.min(1, Math.max(0, share)) ** power);
  });
  const png = encode({ width, height, data, channels: 1, palette: paletteOf(scheme) });
  return `data:image/png;base64,${Buffer.from(png).toString("base64")}`;
}

/** The value at a place on the bar, from 0 to 1. */
export function valueOnBar({ low, high, power }: ColourScale, place: number): number {
  return low + (high - low) * place ** (1 / power);
}

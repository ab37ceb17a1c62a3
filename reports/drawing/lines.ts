import * as Plot from "@observablehq/plot";
import type { Panel } from "../document/document.ts";
import type { Axis } from "./axes.ts";
import { chart } from "./chart.ts";
import { COLOURS, DASHES, type Key } from "./panel.ts";

type Values = (number | null)[];

/** A line, a band, or both. One without a label stays out of the legend. */
export interface Series {
  label?: string;
  colour: string;
  dashed?: boolean;
  x: number[];
  y?: Values;
  band?: { low: Values; high: Values };
}

/** A missing value leaves a gap. The first series is drawn on top. */
export function lineChart(
  title: string,
  series: Series[],
  { x, y, marks = [], height }: { x: Axis; y: Axis; marks?: Plot.Markish[]; height?: number },
): Panel {
  // Values far off the scale are drawn just outside the frame, which cuts them off.
  const [low, high] = y.domain;
  const log = y.type === "log";
  const [floor, ceiling] = log ? [low ** 2 / high, high ** 2 / low] : [2 * low - high, 2 * high - low];
  const placed = (values: Values) =>
    values.map((v) => v === null ? NaN : Math.min(ceiling, Math.max(floor, v)));
  const bands = series.map(({ x, band, colour }) =>
    band &&
    Plot.areaY(x, {
      x,
      y1: placed(band.low),
      y2: placed(band.high),
      fill: colour,
      fillOpacity: 0.22,
      clip: true,
    })
  );
  const lines = series.toReversed().map(({ x, y, colour, dashed }) =>
    y && Plot.line(x, {
      x,
      y: placed(y),
      stroke: colour,
      strokeWidth: dashed ? 1.4 : 1.8,
      strokeDasharray: dashed ? DASHES : undefined,
      clip: true,
    })
  );
  const legend = series.flatMap(({ label, colour, dashed, y }): Key[] =>
    label ? [{ label, colour, shape: !y ? "band" : dashed ? "dashed" : undefined }] : []
  );
  return chart(title, legend, { x, y, height, marks: [bands, lines, marks] });
}

/** A labelled upright line, or nothing if it is off the axis. */
export function milestone(label: string, at: number, { domain: [low, high] }: Axis): Plot.Markish[] {
  if (at < low || at > high * (1 + 1e-9)) return [];
  const side = at - low > 0.4 * (high - low)
    ? { textAnchor: "end", dx: -5 } as const
    : { textAnchor: "start", dx: 5 } as const;
  return [
    Plot.ruleX([at], { stroke: COLOURS.ink, strokeOpacity: 0.6, strokeDasharray: "2 3" }),
    Plot.text([at], { x: [at], text: [label], frameAnchor: "bottom", dy: -5, ...side, ...HALO }),
  ];
}

/** Keeps a note legible where it crosses a line. */
export const HALO = { fill: COLOURS.ink, stroke: COLOURS.paper, strokeWidth: 4 };

import * as Plot from "@observablehq/plot";
import type { Workload } from "../../suites/results/results.ts";
import type { SweepResults } from "../../suites/sweep/sweep_plan.ts";
import { type Block, figure, oneLine, type Panel } from "../document/document.ts";
import { type Axis, logAxis, tickLabel } from "../drawing/axes.ts";
import { chart } from "../drawing/chart.ts";
import { HALO } from "../drawing/lines.ts";
import { markers } from "../drawing/markers.ts";
import { COLOURS, type Key } from "../drawing/panel.ts";
import { speedWords } from "../wording.ts";
import { type Crossing, crossingsOf, givenSpeedUp } from "./crossings.ts";
import { type Curve, type CurvePoint, pointsOn, SWEEP_WORKLOADS } from "./curves.ts";
import { estimateText, parameterAxis, symbolOf, valuesText } from "./parameter.ts";

const TITLES = { batch: "Many cases in a batch", single: "One case at a time" };
/** The room for the notes on either side of 1, and for the values with no verdict, as shares of the speed-ups' span. */
const NOTE_ROOM = 0.18;
const STRIP_ROOM = 0.2;
/** Pixels between the crosses of several surrogates at one value. */
const CROSS_SPACING = 9;

interface Axes {
  x: Axis;
  y: Axis;
  /** The lowest speed-up on the scale. Below it is the strip for values with no verdict, if there are any. */
  floor: number;
}

/** The speed-up at equal accuracy against the parameter: a line for each surrogate, and a panel for each workload. */
export function speedUpFigure(sweep: SweepResults, curves: Curve[]): Block {
  const points = curves.flatMap((curve) => SWEEP_WORKLOADS.flatMap((workload) => pointsOn(curve, workload)));
  const axes = { x: parameterAxis(sweep), ...speedUpAxis(points) };
  const hasCrossing = curves.some((curve) =>
    SWEEP_WORKLOADS.some((workload) => crossingsOf(pointsOn(curve, workload)).length)
  );
  return figure("speed-up", SWEEP_WORKLOADS.map((workload) => panel(sweep, curves, workload, axes)), [
    "The time of the cheapest solver that is at least as accurate, over the surrogate's. ",
    "Bars are 95% intervals over the clock and the choice of solver. ",
    hasCrossing
      ? `The answer turns within a shaded range of ${
        symbolOf(sweep.parameter)
      }, and a ring is where the line ` +
        "between two measured points passes 1. "
      : "",
    points.every(givenSpeedUp)
      ? ""
      : "A cross at the foot is a value with no verdict, which is a win for nobody.",
  ]);
}

function speedUpAxis(points: CurvePoint[]): Omit<Axes, "x"> {
  const ends = points.filter(givenSpeedUp).flatMap(({ verdict }) => Object.values(verdict!.speedUp!))
    .filter((end): end is number => end !== null && end > 0);
  const [least, most] = [Math.min(0.5, ...ends), Math.max(2, ...ends)];
  const room = (most / least) ** NOTE_ROOM;
  const axis = logAxis("speed-up at equal accuracy", [least / Math.sqrt(room), most * Math.sqrt(room)], {
    ticks: 8,
  });
  const [floor, top] = axis.domain;
  const strip = points.every(givenSpeedUp) ? 1 : (top / floor) ** STRIP_ROOM;
  const tickFormat = (value: number) => `${tickLabel(value)}×`;
  return { y: { ...axis, domain: [floor / strip, top], tickFormat }, floor };
}

function panel({ parameter }: SweepResults, curves: Curve[], workload: Workload, axes: Axes): Panel {
  const { x, y } = axes;
  const drawn = curves.map((curve) => ({ curve, points: pointsOn(curve, workload) }));
  const crossings = drawn.flatMap(({ curve, points }) =>
    crossingsOf(points).map((crossing) => ({ ...crossing, colour: curve.colour }))
  );
  const located = crossings.filter(({ estimate }) => estimate !== null);
  const legend: Key[] = [
    ...curves.map(({ label, colour, shape }) => ({ label, colour, shape })),
    ...located.length ? [{ label: "Crossing", colour: COLOURS.ink, shape: "ring" } as const] : [],
  ];
  const sideNote = (text: string, at: number, dy: number) =>
    Plot.text([[x.domain[0], at]], { text: [text], textAnchor: "start", dx: 4, dy, ...HALO });
  return chart(TITLES[workload], legend, {
    x,
    y,
    height: 310,
    marks: [
      Plot.rect(crossings, {
        x1: "from",
        x2: "to",
        y1: () => axes.floor,
        y2: () => y.domain[1],
        fill: "colour",
        fillOpacity: 0.1,
      }),
      Plot.ruleY([1], { stroke: COLOURS.ink, strokeWidth: 1.2 }),
      sideNote("↑ surrogate faster", y.domain[1], 8),
      sideNote("↓ solver faster", axes.floor, -8),
      noVerdictStrip(parameter, drawn, axes),
      drawn.toReversed().map(({ curve, points }) => lineWithIntervals(parameter, curve, points, axes)),
      markers(located.map(({ estimate, colour, from, to }) => ({
        x: estimate!,
        y: 1,
        colour,
        shape: "ring",
        tip: `The answer turns between ${valuesText(parameter, [from, to])}`,
      }))),
      // Several labels would run into each other, and the text has them all.
      located.length === 1 ? crossingLabel(parameter, located[0], x) : null,
    ],
  });
}

function lineWithIntervals(
  parameter: string,
  { label, colour, shape }: Curve,
  points: CurvePoint[],
  { y, floor }: Axes,
): Plot.Markish {
  const given = points.filter(givenSpeedUp).map(({ value, verdict }) => ({
    value,
    speedUp: verdict!.speedUp!,
  }));
  return [
    // A value with no verdict leaves a gap.
    Plot.line(points.map((point) => [point.value, givenSpeedUp(point) ?? NaN]), {
      stroke: colour,
      strokeWidth: 1.8,
    }),
    Plot.ruleX(given, {
      x: given.map(({ value }) => value),
      y1: given.map(({ speedUp }) => speedUp.low || floor),
      y2: given.map(({ speedUp }) => speedUp.high ?? y.domain[1]),
      stroke: colour,
      strokeWidth: 1.6,
    }),
    markers(given.map(({ value, speedUp }) => ({
      x: value,
      y: speedUp.value!,
      colour,
      shape,
      tip: `${label} at ${valuesText(parameter, [value])}: ${speedWords(speedUp).join("")}`,
    }))),
  ];
}

/** It lies off the scale, so that no reader can take a withheld verdict's place for a speed-up. */
function noVerdictStrip(
  parameter: string,
  drawn: { curve: Curve; points: CurvePoint[] }[],
  { x, y, floor }: Axes,
): Plot.Markish {
  const [bottom] = y.domain;
  if (bottom === floor) return null;
  const middle = Math.sqrt(bottom * floor);
  const crosses = drawn.map(({ curve, points }, i) => {
    const missing = points.filter((point) => !givenSpeedUp(point));
    return Plot.dot(missing.map(({ value }) => [value, middle]), {
      title: missing.map(({ value, verdict }) =>
        oneLine(
          `${curve.label} at ${valuesText(parameter, [value])}: ${verdict?.reason ?? "it has no result"}`,
        )
      ),
      symbol: "times",
      r: 4.5,
      stroke: curve.colour,
      strokeWidth: 2,
      dx: CROSS_SPACING * (i - (drawn.length - 1) / 2),
      dy: 8,
    });
  });
  const [left, right] = x.domain;
  return [
    Plot.rect([{ left, right, bottom, floor }], {
      x1: "left",
      x2: "right",
      y1: "bottom",
      y2: "floor",
      fill: COLOURS.grey,
      fillOpacity: 0.18,
    }),
    Plot.text([[left, middle]], {
      text: ["no verdict"],
      textAnchor: "start",
      dx: 4,
      dy: -11,
      fill: COLOURS.ink,
    }),
    crosses,
  ];
}

/** The label takes the side of the rule that the line leaves free, towards the middle of the panel. */
function crossingLabel(parameter: string, crossing: Crossing, x: Axis): Plot.Markish {
  const at = crossing.estimate!;
  const [low, high] = x.domain;
  const toTheRight = at < (x.type === "linear" ? (low + high) / 2 : Math.sqrt(low * high));
  const isBelow = toTheRight === (crossing.winnerAbove === "surrogate");
  return Plot.text([[at, 1]], {
    text: [`${symbolOf(parameter)} ≈ ${estimateText(crossing)}`],
    textAnchor: toTheRight ? "start" : "end",
    dx: toTheRight ? 8 : -8,
    dy: isBelow ? 15 : -15,
    fontWeight: 600,
    ...HALO,
  });
}

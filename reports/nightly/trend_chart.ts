import * as Plot from "@observablehq/plot";
import { measureName } from "../../suites/regression/finding.ts";
import type { NightlyRun } from "../../suites/regression/history.ts";
import { QUANTITIES } from "../../suites/regression/quantities.ts";
import type { Measure } from "../../suites/regression/measure.ts";
import type { Estimate } from "../../suites/results/results.ts";
import type { Panel } from "../document/document.ts";
import { linearAxis } from "../drawing/axes.ts";
import { chart } from "../drawing/chart.ts";
import { COLOURS, DASHES, type Key } from "../drawing/panel.ts";
import { dateText } from "../numbers.ts";
import { commitText, formatOf } from "./finding_text.ts";

/** As many commit labels as fit side by side. */
const LABELS = 16;

const GAP: Estimate = { value: null, low: null, high: null };

const KEYS = {
  good: { label: "Good run", colour: COLOURS.blue, shape: "circle" },
  bad: { label: "Bad run", colour: COLOURS.orange, shape: "diamond" },
  accepted: { label: "Accepted", colour: COLOURS.green, shape: "dashed" },
} satisfies Record<string, Key>;

/** One measure over the nights. A night that lacks it leaves a gap. */
export function trendChart(
  nights: NightlyRun[],
  accepted: string[],
  job: string,
  measure: Measure,
  name: string,
): Panel {
  const series = nights.map(({ jobs }) =>
    jobs.find(({ id }) => id === job)?.measures.find((other) => measureName(other) === measureName(measure))
  );
  const points = series.map((measure, x) => ({ x, night: nights[x], ...measure?.estimate ?? GAP }));
  const drawn = points.filter(({ value }) => value !== null);
  const format = formatOf(measure);
  const commits = points.filter(({ night, x }) => x === 0 || commitText(night) !== commitText(nights[x - 1]));
  let next = Infinity;
  const labelled = commits.toReversed().filter(({ x }) => {
    if (next - x < nights.length / LABELS) return false;
    next = x;
    return true;
  });
  const marks = points.filter(({ night }) => accepted.includes(night.id));
  const { title } = QUANTITIES[measure.quantity];
  const isTime = measure.evidence.kind === "time";
  const y = linearAxis(isTime ? "time" : title, [
    0,
    ...drawn.flatMap((p) => [p.value, p.high]),
  ]);
  const dots = (passed: boolean, { colour, shape }: Key) =>
    Plot.dot(drawn.filter(({ night }) => night.passed === passed), {
      x: "x",
      y: "value",
      r: 3.5,
      fill: colour,
      symbol: shape === "diamond" ? "diamond2" : "circle",
      title: ({ night, value }) => `${format(value)} at ${commitText(night)}, ${dateText(night)}`,
    });
  return chart(name, [KEYS.good, KEYS.bad, ...marks.length ? [KEYS.accepted] : []], {
    marginBottom: 80,
    marginLeft: 78,
    x: {
      label: "runs, by commit",
      labelOffset: 76,
      domain: [-0.5, nights.length - 0.5],
      ticks: labelled.map(({ x }) => x),
      tickFormat: (x: number) => commitText(nights[x]),
      tickRotate: -60,
      grid: false,
    },
    y: { ...y, nice: true, ...isTime && { tickFormat: format } },
    marks: [
      Plot.ruleX(commits, { x: "x", strokeOpacity: 0.15 }),
      Plot.ruleX(marks, { x: "x", stroke: KEYS.accepted.colour, strokeDasharray: DASHES, strokeWidth: 2 }),
      Plot.ruleX(drawn, { x: "x", y1: "low", y2: "high", stroke: COLOURS.grey }),
      Plot.line(points, { x: "x", y: "value", stroke: COLOURS.grey, strokeWidth: 1 }),
      dots(true, KEYS.good),
      dots(false, KEYS.bad),
    ],
  });
}

import type { FinishedJob, Uncertainty } from "../../suites/results/results.ts";
import { type Block, figure } from "../document/document.ts";
import { type Axis, linearAxis, logAxis } from "../drawing/axes.ts";
import { lineChart, milestone, type Series } from "../drawing/lines.ts";
import { COLOURS } from "../drawing/panel.ts";
import { percent } from "../numbers.ts";

/** The calibration plot, and spread against error. */
export function calibration(job: FinishedJob, { raw, scaled, scale, spread, steps }: Uncertainty): Block {
  const variants = scale === 1 ? [{ label: "σ", colour: COLOURS.orange, scores: raw, factor: 1 }] : [
    { label: "σ, scaled", colour: COLOURS.orange, scores: scaled, factor: scale },
    { label: "σ, unscaled", colour: COLOURS.cyan, scores: raw, factor: 1 },
  ];
  const share = (label: string): Axis => ({ ...linearAxis(label, [0, 1]), tickFormat: percent });
  const coverage: Series[] = [
    { label: "Ideal", colour: COLOURS.ink, dashed: true, x: [0, 1], y: [0, 1] },
    ...variants.map(({ scores: { calibration }, ...key }) => ({
      ...key,
      x: calibration.nominal,
      y: calibration.observed,
    })),
  ];
  const sizes: Series[] = [
    { label: "Error of the mean", colour: COLOURS.ink, dashed: true, x: spread.time, y: spread.error },
    ...variants.map(({ factor, ...key }) => ({
      ...key,
      x: spread.time,
      y: spread.spread.map((s) => s && s * factor),
    })),
  ];
  const time = linearAxis("time t", [0, ...spread.time]);
  const until = steps * job.about.dt;
  return figure(
    `${job.system} calibration`,
    [
      lineChart("Calibration", coverage, {
        x: share("the band's stated share"),
        y: share("truth inside the band"),
      }),
      lineChart("Spread against error", sizes, {
        x: time,
        y: logAxis("root mean square", sizes.flatMap(({ y }) => y!), { decades: 8 }),
        marks: until < 0.999 * time.domain[1] ? milestone("coverage counted to here", until, time) : [],
      }),
    ],
    "An honest σ follows the dashed lines. Below them it is overconfident, and above them too wide.",
  );
}

import { accuracyOf, networksOf } from "../../suites/results/job_queries.ts";
import type { FinishedJob, NetworkRecord } from "../../suites/results/results.ts";
import { type Block, figure, type Panel } from "../document/document.ts";
import { linearAxis, logAxis } from "../drawing/axes.ts";
import { chart } from "../drawing/chart.ts";
import { lineChart, type Series } from "../drawing/lines.ts";
import { markers } from "../drawing/markers.ts";
import { COLOURS } from "../drawing/panel.ts";
import { type Study, withRole } from "../studies.ts";
import { accuracyText, nameById } from "../wording.ts";
import { distinctKeys, keyOf } from "./contender_key.ts";
import { accuracyAxis } from "./error_against_time.ts";

export function trainingCurves({ job, seeds }: Study): Block {
  return figure(
    `${job.system} training`,
    [
      ...networksOf(job).flatMap((network) => curvePanel(job, seeds, network)),
      ...seeds.length > 1 ? [seedPanel(job, seeds)] : [],
    ],
    (networksOf(job).some(({ training }) => training?.data)
      ? "The error is how far the network's step is from the next frame of its training data. "
      : "The residual is how far the network's step is from satisfying the discretised equation. ") +
      "It can rise while the rollouts in training grow longer.",
  );
}

function curvePanel(
  job: FinishedJob,
  seeds: FinishedJob[],
  { name, contender, training }: NetworkRecord,
): Panel[] {
  const curveOf = (seed: FinishedJob, phase: string) => {
    const curve = networksOf(seed).find((network) => network.name === name)?.training?.curve ?? [];
    const points = curve.filter((point) => point.phase === phase);
    return { x: points.map(({ update }) => update), y: points.map(({ residual }) => residual) };
  };
  const series: Series[] = [
    { label: "Training", colour: COLOURS.blue, ...curveOf(job, "train") },
    { label: "SWAG phase", colour: COLOURS.orange, ...curveOf(job, "swag") },
    ...seeds.filter((other) => other !== job).map((other, i) => (
      { label: i ? undefined : "Other seeds", colour: COLOURS.grey, ...curveOf(other, "train") }
    )),
  ].filter(({ x }) => x.length);
  if (!series.length) return [];
  const title = networksOf(job).length > 1
    ? `Training curve of ${nameById(job, contender)}`
    : "Training curve";
  return [lineChart(title, series, {
    x: linearAxis("updates", [0, ...series.flatMap(({ x }) => x)]),
    y: logAxis(training?.data ? "RMS error" : "RMS residual", series.flatMap(({ y }) => y!)),
  })];
}

function seedPanel(job: FinishedJob, seeds: FinishedJob[]): Panel {
  const points = seeds.flatMap((each) =>
    withRole(each, "network", "ensemble").flatMap((contender) => {
      const y = accuracyOf(each, contender);
      return y === null ? [] : [{ ...keyOf(each, contender), x: each.seed, y, tip: accuracyText(each, y) }];
    })
  );
  const numbers = seeds.map(({ seed }) => seed);
  const every = Math.ceil(numbers.length / 8);
  return chart("Accuracy by seed", distinctKeys(points), {
    x: {
      ...linearAxis("seed", numbers.flatMap((seed) => [seed - 0.5, seed + 0.5])),
      ticks: numbers.filter((_, i) => i % every === 0),
      tickFormat: String,
    },
    y: accuracyAxis(job, points.map(({ y }) => y)),
    marks: [markers(points)],
  });
}

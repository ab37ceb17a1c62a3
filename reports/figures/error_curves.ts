import { validCorrelationOf } from "../../suites/accuracy/accuracy.ts";
import { networksOf } from "../../suites/results/job_queries.ts";
import type { ContenderResult, FinishedJob, NetworkRecord } from "../../suites/results/results.ts";
import { type Block, figure, type Panel } from "../document/document.ts";
import { linearAxis, logAxis } from "../drawing/axes.ts";
import { lineChart, milestone, type Series } from "../drawing/lines.ts";
import { COLOURS } from "../drawing/panel.ts";
import { withRole } from "../studies.ts";
import { keyOf } from "./contender_key.ts";

const TITLES = { mse: "Mean squared error", ese: "Energy squared error" };

export function errorCurves(job: FinishedJob): Block {
  return figure(
    `${job.system} error`,
    [...correlationPanel(job), ...errorPanel(job, "mse"), ...errorPanel(job, "ese")],
    "Solid lines are medians over the test cases, and shading is a 95% interval. Dashed lines are means, " +
      "which end when a case diverges. ESE is the squared error of the mean of " +
      (job.about.vorticity ? "ω²/2, the enstrophy." : "|u|²/2."),
  );
}

function correlationPanel(job: FinishedJob): Panel[] {
  const series = shownIn(job).flatMap((contender): Series[] => {
    const { time, correlation } = contender.scores.curves ?? {};
    if (!time || !correlation) return [];
    const { label, colour } = keyOf(job, contender);
    const { median } = correlation;
    return [{ label, colour, x: time, y: median.value, band: isShownInFull(contender) ? median : undefined }];
  });
  if (!series.length) return [];
  const x = linearAxis("time t", [0, ...series.flatMap(({ x }) => x)]);
  const level = validCorrelationOf(job.about);
  const threshold = {
    label: `Valid above ${level}`,
    colour: COLOURS.ink,
    dashed: true,
    x: x.domain,
    y: [level, level],
  };
  const y = linearAxis("correlation", [0, 1.03, ...series.flatMap(({ y }) => y!)]);
  return [lineChart("Correlation with the truth", [...series, threshold], { x, y })];
}

function shownIn(job: FinishedJob): ContenderResult[] {
  return withRole(job, "user", "network", "ensemble", "implicit", "paper-solver", "persistence");
}

function isShownInFull({ role }: ContenderResult): boolean {
  return role === "user" || role === "network";
}

export function errorPanel(job: FinishedJob, score: keyof typeof TITLES): Panel[] {
  const series = shownIn(job).flatMap((contender): Series[] => {
    const { curves } = contender.scores;
    const { label, colour } = keyOf(job, contender);
    if (!curves) return [];
    const { mean, median } = curves[score];
    const x = curves.time;
    const inFull = isShownInFull(contender);
    return [
      { label, colour, x, y: median.value, band: inFull ? median : undefined },
      ...inFull ? [{ colour, x, y: mean.value, dashed: true }] : [],
    ];
  });
  if (!series.length) return [];
  const x = linearAxis("time t", [0, ...series.flatMap(({ x }) => x)]);
  // A mean on its way to diverging must not flatten everything else.
  const medians = series.filter(({ dashed }) => !dashed).flatMap(({ y }) => y!);
  const limit = 100 * Math.max(...medians.map((value) => value ?? 0));
  const shown = series.flatMap(({ y }) => y!).filter((value) => value! <= limit);
  const y = logAxis(score.toUpperCase(), shown, { decades: 12 });
  const horizons = [...new Set(networksOf(job).map((network) => horizonOf(job, network)))];
  const marks = horizons.length === 1 ? milestone("training horizon", horizons[0] * job.about.dt, x) : [];
  return [lineChart(TITLES[score], series, { x, y, marks })];
}

/** The longest rollout in training, in steps. A recipe may stop short of the system's own. */
function horizonOf({ about }: FinishedJob, { training }: NetworkRecord): number {
  const horizon = training?.recipe.horizon ?? about.trainSteps;
  return typeof horizon === "number" ? horizon : horizon.last;
}

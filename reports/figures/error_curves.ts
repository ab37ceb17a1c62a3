import { networksOf } from "../../suites/results/job_queries.ts";
import type { FinishedJob, NetworkRecord } from "../../suites/results/results.ts";
import { type Block, figure, type Panel } from "../document/document.ts";
import { linearAxis, logAxis } from "../drawing/axes.ts";
import { lineChart, milestone, type Series } from "../drawing/lines.ts";
import { withRole } from "../studies.ts";
import { keyOf } from "./contender_key.ts";

const TITLES = { mse: "Mean squared error", ese: "Energy squared error" };

export function errorCurves(job: FinishedJob): Block {
  return figure(
    `${job.system} error`,
    [...errorPanel(job, "mse"), ...errorPanel(job, "ese")],
    "Solid lines are medians over the test cases, and shading is a 95% interval. Dashed lines are means, " +
      "which end when a case diverges. ESE is the squared error of the mean of |u|²/2.",
  );
}

export function errorPanel(job: FinishedJob, score: keyof typeof TITLES): Panel[] {
  const contenders = withRole(job, "user", "network", "ensemble", "implicit", "paper-solver", "persistence");
  const series = contenders.flatMap((contender): Series[] => {
    const { curves } = contender.scores;
    const { label, colour } = keyOf(job, contender);
    if (!curves) return [];
    const { mean, median } = curves[score];
    const x = curves.time;
    const inFull = contender.role === "user" || contender.role === "network";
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

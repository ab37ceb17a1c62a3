import { accuracyOf } from "../../suites/results/job_queries.ts";
import type { SweepResults } from "../../suites/sweep/sweep_plan.ts";
import { type Block, figure } from "../document/document.ts";
import { lineChart, type Series } from "../drawing/lines.ts";
import { markers } from "../drawing/markers.ts";
import { COLOURS } from "../drawing/panel.ts";
import { accuracyAxis } from "../figures/error_against_time.ts";
import { withRole } from "../studies.ts";
import { accuracyText, metricName } from "../wording.ts";
import type { Curve } from "./curves.ts";
import { parameterAxis, valuesText } from "./parameter.ts";

/** How accurate each surrogate is at each value, which is the accuracy that its solver had to match. */
export function accuracyFigure(sweep: SweepResults, curves: Curve[]): Block {
  const x = sweep.studies.map(({ value }) => value);
  const jobs = x.map((_, i) => curves.map(({ points }) => points[i].finding?.job).find(Boolean));
  const anyJob = jobs.find(Boolean)!;
  const surrogates = curves.map((curve) => ({
    ...curve,
    x,
    y: curve.points.map(({ finding }) => finding ? accuracyOf(finding.job, finding.surrogate) : null),
  }));
  const persistence: Series = {
    label: "Nothing changes",
    colour: COLOURS.grey,
    dashed: true,
    x,
    y: jobs.map((job) => job && withRole(job, "persistence").map((each) => accuracyOf(job, each))[0])
      .map((accuracy) => accuracy ?? null),
  };
  const series = [...surrogates, persistence];
  const yAxis = accuracyAxis(anyJob, series.flatMap(({ y }) => y!));
  const dots = surrogates.flatMap(({ label, colour, shape, y }) =>
    y.flatMap((accuracy, i) =>
      accuracy === null ? [] : [{
        x: x[i],
        y: Math.max(accuracy, yAxis.domain[0]),
        colour,
        shape,
        tip: `${label} at ${valuesText(sweep.parameter, [x[i]])}: ${accuracyText(anyJob, accuracy)}`,
      }]
    )
  );
  const axes = { x: parameterAxis(sweep), y: yAxis, marks: [markers(dots)] };
  return figure("accuracy", [lineChart("Accuracy on the test cases", series, axes)], [
    `The median ${metricName(anyJob)} at which each speed-up holds. `,
    "A less accurate surrogate meets a cheaper solver, and a win is of use only if its accuracy is enough for your work. ",
    "A gap is a surrogate that diverged or failed.",
  ]);
}

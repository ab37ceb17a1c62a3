import * as Plot from "@observablehq/plot";
import { accuracyOf, paretoFront } from "../../suites/results/job_queries.ts";
import type { ContenderResult, FinishedJob, Workload } from "../../suites/results/results.ts";
import { type Block, figure, type Panel } from "../document/document.ts";
import { type Axis, durationAxis, linearAxis, logAxis } from "../drawing/axes.ts";
import { chart } from "../drawing/chart.ts";
import { HALO } from "../drawing/lines.ts";
import { markers, type Point } from "../drawing/markers.ts";
import { COLOURS, DASHES, type Key } from "../drawing/panel.ts";
import { count, listed, ratio } from "../numbers.ts";
import { matchOf, type Study, withRole, WORKLOADS } from "../studies.ts";
import { accuracyText, metricName, nameOf, timeText } from "../wording.ts";
import { distinctKeys, keyOf } from "./contender_key.ts";

/** Every timed contender's accuracy against its cost, for one case and for a batch. */
export function errorAgainstTime({ job, name }: Study): Block {
  const lost = timedIn(job).filter((contender) => accuracyOf(job, contender) === null);
  return figure(`${name} cost`, costPanels(job, WORKLOADS), [
    `Accuracy against time: better is to the ${job.about.chaotic ? "upper" : "lower"} left. `,
    "Nothing tried is both faster and more accurate than a point on the Pareto front.",
    lost.length ? ` Diverged, and so not drawn: ${listed(lost.map(nameOf))}.` : "",
  ]);
}

/** A panel for each of the `workloads` on which anything was timed, all with the same axes. */
export function costPanels(job: FinishedJob, workloads: Workload[]): Panel[] {
  if (!timedIn(job).length) return [];
  const axes = {
    x: durationAxis(
      `time a case, for ${count(job.about.timedSteps)} steps`,
      timedIn(job).flatMap(({ timings }) => workloads.map((workload) => timings[workload]?.seconds.value)),
    ),
    y: accuracyAxis(job, job.contenders.map((contender) => accuracyOf(job, contender))),
  };
  return workloads.flatMap((workload) => panel(job, workload, axes));
}

function timedIn({ contenders }: FinishedJob): ContenderResult[] {
  return contenders.filter(({ timings }) => timings.single ?? timings.batch);
}

export function accuracyAxis(job: FinishedJob, values: (number | null)[]): Axis {
  const label = `median ${metricName(job)}`;
  return job.about.chaotic
    ? linearAxis(label, [0, ...values.map((value) => value && 1.12 * value)])
    : logAxis(label, values, { decades: 16 });
}

function panel(job: FinishedJob, workload: Workload, { x, y }: { x: Axis; y: Axis }): Panel[] {
  const isDrawn = (contender: ContenderResult) =>
    contender.timings[workload]?.seconds.value && accuracyOf(job, contender) !== null;
  const drawn = withRole(
    job,
    "user",
    "network",
    "ensemble",
    "paper-solver",
    "implicit",
    "persistence",
    "solver",
  )
    .filter(isDrawn);
  if (!drawn.length) return [];
  const pointOf = (contender: ContenderResult): Point => {
    const accuracy = accuracyOf(job, contender)!;
    return {
      ...keyOf(job, contender),
      x: contender.timings[workload]!.seconds.value!,
      y: Math.max(accuracy, y.domain[0]),
      tip: `${contender.label}: ${timeText(contender, workload)}, ${accuracyText(job, accuracy)}`,
    };
  };
  const [lead] = withRole(job, "user", "network").filter(isDrawn);
  const match = lead && matchOf(job, lead, workload);
  const matched = match && isDrawn(match) ? [pointOf(match), pointOf(lead)] : [];
  const front = paretoFront(job, workload).filter(isDrawn).map(pointOf);
  const untimed = job.contenders.filter(({ timings }) => !timings.single && !timings.batch)
    .map((contender) => ({
      ...keyOf(job, contender),
      shape: "dashed" as const,
      y: accuracyOf(job, contender),
    }));
  const legend: Key[] = [
    ...distinctKeys(drawn.map((contender) => {
      const key = keyOf(job, contender);
      return contender.timings[workload]!.selfReported
        ? { ...key, label: `Self-reported: ${key.label}` }
        : key;
    })),
    ...untimed,
    { label: "Pareto front", colour: COLOURS.green },
    ...matched.length ? [{ label: "Cheapest as accurate", colour: COLOURS.ink, shape: "ring" } as const] : [],
  ];
  const sizes = [...new Set(drawn.map(({ timings }) => timings[workload]!.cases))];
  const batchTitle = sizes.length === 1
    ? `A batch of ${count(sizes[0])}`
    : `Batches of ${count(Math.min(...sizes))} to ${count(Math.max(...sizes))}`;
  return [chart(workload === "single" ? "One case" : batchTitle, legend, {
    x,
    y,
    height: 290,
    marks: [
      Plot.ruleY(untimed, { y: "y", stroke: "colour", strokeWidth: 1.3, strokeDasharray: DASHES }),
      Plot.line(front, { x: "x", y: "y", curve: "step-after", stroke: COLOURS.green, strokeWidth: 1.6 }),
      matched.length ? gap(matched[0], matched[1]) : null,
      markers(drawn.map(pointOf)),
    ],
  })];
}

/** Rings the solver, and spans the difference in time at the surrogate's accuracy. */
function gap(solver: Point, surrogate: Point): Plot.Markish {
  const factor = ratio(Math.max(solver.x / surrogate.x, surrogate.x / solver.x));
  const corners = [[surrogate.x, surrogate.y], [solver.x, surrogate.y], [solver.x, solver.y]];
  return [
    Plot.line(corners, { stroke: surrogate.colour, strokeWidth: 1.3, strokeDasharray: DASHES }),
    markers([{ ...solver, colour: COLOURS.ink, shape: "ring" }]),
    Plot.text([[Math.sqrt(solver.x * surrogate.x), surrogate.y]], {
      text: [factor],
      dy: -11,
      fontWeight: 600,
      ...HALO,
    }),
  ];
}

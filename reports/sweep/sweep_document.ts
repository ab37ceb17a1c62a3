import { accuracyOf, finishedJobs } from "../../suites/results/job_queries.ts";
import { studyFolderName, type SweepResults } from "../../suites/sweep/sweep_plan.ts";
import {
  type Block,
  type Document,
  heading,
  list,
  note,
  numeric,
  paragraph,
  plainText,
  table,
  type Text,
  warning,
} from "../document/document.ts";
import { count, counted, duration, MISSING, number } from "../numbers.ts";
import { speedCell } from "../sections/findings.ts";
import { subtitle } from "../sections/provenance.ts";
import { matchOf, studiesOf, verdictOn } from "../studies.ts";
import { accuracyText, metricName, paybackText, placedName } from "../wording.ts";
import { accuracyFigure } from "./accuracy_chart.ts";
import { type Curve, curvesOf, SWEEP_WORKLOADS } from "./curves.ts";
import { symbolOf, valueText } from "./parameter.ts";
import { speedUpFigure } from "./speed_up_chart.ts";
import { curveSentences, sweepHeadline, sweepWarnings } from "./sweep_findings.ts";
import { totalCostFigure } from "./total_cost_chart.ts";

/** What the report of a sweep says: where the answer turns, what many cases cost, and then every value. */
export function sweepDocument(sweep: SweepResults): Document {
  const { parameter, studies } = sweep;
  const curves = curvesOf(sweep);
  const runs = studies.map(({ results }) => results);
  const totalCost = totalCostFigure(parameter, curves);
  const findings = curves.length === 0 ? [] : [
    speedUpFigure(sweep, curves),
    list(curves.map((curve) => curveSentences(parameter, curve))),
    note(heldFixed(sweep)),
  ];
  const grounds = curves.length === 0 ? [] : [
    ...totalCost.panels.length ? [heading(2, "Total cost"), totalCost] : [],
    heading(2, "Accuracy"),
    accuracyFigure(sweep, curves),
    heading(2, "Every verdict"),
    ...curves.flatMap((curve) => [heading(3, curve.label), verdictTable(parameter, curve)]),
  ];
  return {
    title: sweepHeadline(sweep, curves),
    subtitle: subtitle(runs.slice(-1), runs.flatMap((run) => studiesOf([run]))),
    blocks: [
      // The chart leads. What could overturn it is in the title too, and follows at once.
      ...findings.slice(0, 1),
      ...sweepWarnings(sweep).map((text) => warning(text)),
      ...findings.slice(1),
      ...grounds,
      heading(2, "The studies"),
      paragraph("Each value has a whole study, with its own report, models and results."),
      studyTable(sweep),
    ],
  };
}

/** The opening of the report as plain paragraphs, for a terminal. */
export function sweepSummaryText(sweep: SweepResults): string {
  const curves = curvesOf(sweep);
  return [
    `${sweepHeadline(sweep, curves)}.`,
    ...sweepWarnings(sweep),
    ...curves.map((curve) => curveSentences(sweep.parameter, curve)),
  ].map((text) => plainText(text).replaceAll("\u00a0", " ")).join("\n\n");
}

/** The frames that a study scores, and the time of the last. It has none if no job of it finished. */
function framesOf(
  { results }: SweepResults["studies"][number],
): { steps: number; endTime: number } | undefined {
  const job = finishedJobs(results).at(0);
  const steps = job?.contenders[0].scores.steps;
  return job && { steps: steps!, endTime: steps! * job.about.dt };
}

function heldFixed({ parameter, studies }: SweepResults): string {
  const [{ steps, endTime }] = studies.flatMap((study) => framesOf(study) ?? []);
  const end = `t\u00a0=\u00a0${number(endTime)}`;
  const seeds = studies[0].results.settings.seeds;
  const sentence = parameter !== "dt"
    ? `Every study scores ${counted(steps, "frame")}, to ${end}.`
    : new Set(studies.map(({ results }) => results.settings.steps)).size === 1
    ? `Every study scores ${counted(steps, "frame")}, so a longer Δt also means a later end time.`
    : `Every study ends at ${end}, so a longer Δt means fewer frames. The solver takes as many steps between two ` +
      "frames as it needs, and writes only the frames.";
  return seeds === 1
    ? sentence
    : `${sentence} Each point is the one of ${seeds} seeds that its study's report shows, and its interval ` +
      "leaves out the spread between seeds.";
}

function verdictTable(parameter: string, { points }: Curve): Block {
  const rows = points.map(({ value, finding }): Text[] => {
    if (!finding) return [valueText(value), { bad: "failed" }, ...Array<string>(5).fill(MISSING)];
    const { job, surrogate } = finding;
    const inBatch = verdictOn(job, surrogate, "batch");
    const solver = matchOf(job, surrogate, "batch");
    return [
      valueText(value),
      accuracyText(job, accuracyOf(job, surrogate)),
      ...SWEEP_WORKLOADS.map((workload) => speedCell(verdictOn(job, surrogate, workload))),
      solver ? placedName(job, solver) : MISSING,
      duration(inBatch?.trainingSeconds),
      inBatch ? paybackText(inBatch) : MISSING,
    ];
  });
  const { job } = points.find(({ finding }) => finding)!.finding!;
  return table([
    symbolOf(parameter),
    numeric(`Median ${metricName(job)}`),
    "Its speed in a batch",
    "For one case",
    "Cheapest solver as accurate, in a batch",
    numeric("Training"),
    "Training pays, in batches",
  ], rows);
}

function studyTable({ parameter, studies }: SweepResults): Block {
  const rows = studies.map((study): Text[] => {
    const { value, results } = study;
    const frames = framesOf(study);
    const folder = studyFolderName(parameter, value);
    return [
      { page: folder, path: [folder, "report"] },
      count(frames?.steps),
      number(frames?.endTime),
      `${finishedJobs(results).length} of ${results.jobs.length}`,
    ];
  });
  return table(["Report", ...["Frames", "End time", "Jobs done"].map(numeric)], rows);
}

import type { FinishedJob, Picture, View } from "../../suites/results/results.ts";
import { type Block, figure, type Panel } from "../document/document.ts";
import { type ColourScale, fieldScale, magnitudeScale } from "../drawing/colour_scale.ts";
import { fieldGrid, type Row } from "../drawing/field_grid.ts";
import { number } from "../numbers.ts";
import { nameById } from "../wording.ts";

export function predictionFields(job: FinishedJob): Block {
  const panels = panelsOf(job, job.examples.views, (views) => [
    fieldRow(job, views, "Truth", ({ truth }) => truth),
    ...views[0].predictions.flatMap(({ contender: id }, i) => {
      return [
        fieldRow(job, views, nameById(job, id), ({ predictions }) => predictions[i].value),
        magnitudeRow(views, "Its absolute error", "error", ({ predictions }) => predictions[i].error),
      ];
    }),
  ]);
  return figure(
    `${job.system} fields`,
    panels,
    "The first test cases, not picked ones. Predictions share the truth's colours, errors are on a " +
      "square-root scale, and grey marks where a rollout has diverged.",
  );
}

export function ensembleFields(job: FinishedJob): Block {
  const panels = panelsOf(job, job.examples.views.filter(({ ensemble }) => ensemble), (views) => [
    fieldRow(job, views, "Truth", ({ truth }) => truth),
    fieldRow(job, views, "Predictive mean", ({ ensemble }) => ensemble!.mean),
    magnitudeRow(views, "Predictive variance", "σ²", ({ ensemble }) => ensemble!.variance),
    magnitudeRow(views, "Absolute error of the mean", "error", ({ ensemble }) => ensemble!.error),
  ]);
  return figure(
    `${job.system} mean and variance`,
    panels,
    "BAR-DenseED's mean and variance over its draws. An honest variance is large where the error is.",
  );
}

export function posteriorDraws(job: FinishedJob): Block {
  const panels = job.examples.views.filter(({ ensemble }) => ensemble?.draws.length).flatMap((view) => {
    const pictures = [view.truth, ...view.ensemble!.draws];
    const names = pictures.map((_, i) => i ? `Draw ${i}` : "Truth");
    const abreast = view.time === null ? 1 : pictures.length > 4 ? 3 : 2;
    const rows = chunks([...pictures.keys()], abreast).map((
      row,
    ): Row => ({
      ...abreast === 1 ? { label: names[row[0]] } : { titles: row.map((i) => names[i]) },
      pictures: row.map((i) => pictures[i]),
      scale: scaleOf(job, [view]),
      quantity: view.field,
    }));
    if (view.time !== null) return [grid(job, view, rows, `, t = ${number(view.time)}`)];
    return chunks(rows, Math.ceil(rows.length / 2)).map((half) => grid(job, view, half));
  });
  return figure(
    `${job.system} draws`,
    panels,
    "Networks drawn from the posterior, each rolled out on its own.",
  );
}

/** A panel for each field of each case. In 2D its snapshots stand side by side. */
function panelsOf(job: FinishedJob, views: View[], rowsOf: (views: View[]) => Row[]): Panel[] {
  return [...Map.groupBy(views, (view) => `${view.case} ${view.field}`).values()].map((group) => {
    const [first, ...rest] = rowsOf(group);
    const titles = group[0].time === null ? undefined : group.map(({ time }) => `t = ${number(time)}`);
    return grid(job, group[0], [{ ...first, titles }, ...rest]);
  });
}

function grid({ about }: FinishedJob, view: View, rows: Row[], when = ""): Panel {
  const extent = {
    length: about.length,
    lengthY: about.lengthY,
    duration: view.time === null ? view.duration : undefined,
  };
  return fieldGrid(
    `Case ${view.case + 1}, ${view.field === about.vorticity ? "vorticity" : "field"} ${view.field}${when}`,
    rows,
    extent,
  );
}

function fieldRow(job: FinishedJob, views: View[], label: string, pick: (view: View) => Picture): Row {
  return { label, pictures: views.map(pick), scale: scaleOf(job, views), quantity: views[0].field };
}

function magnitudeRow(views: View[], label: string, quantity: string, pick: (view: View) => Picture): Row {
  return { label, pictures: views.map(pick), scale: magnitudeScale(views.map(pick)), quantity };
}

function scaleOf({ examples }: FinishedJob, views: View[]): ColourScale {
  const allCases = examples.views.filter(({ field }) => field === views[0].field);
  return fieldScale(views.map(({ truth }) => truth), allCases.map(({ truth }) => truth));
}

function chunks<T>(items: T[], size: number): T[][] {
  return [...Map.groupBy(items, (_, i) => Math.floor(i / size)).values()];
}

import type { FinishedJob, Profile } from "../../suites/results/results.ts";
import { BAND_WIDTH } from "../../suites/uncertainty/band_scorer.ts";
import { type Block, details, figure, type Panel } from "../document/document.ts";
import { linearAxis } from "../drawing/axes.ts";
import { lineChart, type Series } from "../drawing/lines.ts";
import { COLOURS } from "../drawing/panel.ts";
import { number } from "../numbers.ts";
import { contenderById } from "../studies.ts";
import { keyOf } from "./contender_key.ts";

const UNFOLDED = 4;

export function profiles(job: FinishedJob): Block[] {
  const panels = job.examples.profiles.map((profile) => panel(job, profile));
  const band = job.examples.profiles.some(({ ensemble }) => ensemble)
    ? " The band is BAR-DenseED's mean ± 1.96σ, which should hold 95% of the truth."
    : "";
  const figureOf = (some: Panel[]) => figure(`${job.system} profile`, some, `Profiles along x.${band}`);
  return [figureOf(panels.slice(0, UNFOLDED)), details("More profiles", [figureOf(panels.slice(UNFOLDED))])];
}

function panel(job: FinishedJob, profile: Profile): Panel {
  const { x, truth, ensemble } = profile;
  const series: Series[] = [
    { label: "Truth", colour: COLOURS.ink, dashed: true, x, y: truth },
    ...profile.predictions.flatMap(({ contender: id, value }) => {
      const contender = contenderById(job, id);
      return contender ? [{ ...keyOf(job, contender), x, y: value }] : [];
    }),
  ];
  if (ensemble) {
    const edge = (z: number) =>
      ensemble.mean.map((mean, i) =>
        mean === null || ensemble.deviation[i] === null ? null : mean + z * ensemble.deviation[i]
      );
    const band = { low: edge(-BAND_WIDTH), high: edge(BAND_WIDTH) };
    series.push({ label: "BAR-DenseED", colour: COLOURS.orange, x, y: ensemble.mean, band });
  }
  // The truth stays legible however far a prediction strays.
  const [low, high] = linearAxis("", truth).domain;
  const room = high - low;
  const values = series.flatMap(({ y, band }) => [...y!, ...band?.low ?? [], ...band?.high ?? []])
    .map((value) => value && Math.min(high + room, Math.max(low - room, value)));
  const where = profile.y === null ? "" : `, y = ${number(profile.y)}`;
  return lineChart(`Case ${profile.case + 1}, t = ${number(profile.time)}${where}`, series, {
    x: linearAxis("x", [0, job.about.length]),
    y: linearAxis(profile.field, [low - 0.06 * room, high + 0.06 * room, ...values]),
    height: 180,
  });
}

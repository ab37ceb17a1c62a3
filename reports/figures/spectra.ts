import type { ContenderResult, FinishedJob, Spectrum } from "../../suites/results/results.ts";
import { type Block, figure, type Panel } from "../document/document.ts";
import { linearAxis, logAxis } from "../drawing/axes.ts";
import { lineChart, type Series } from "../drawing/lines.ts";
import { COLOURS } from "../drawing/panel.ts";
import { count, listed } from "../numbers.ts";
import { contenderById, withRole } from "../studies.ts";
import { keyOf } from "./contender_key.ts";

export function spectra(job: FinishedJob): Block {
  const contenders = withRole(job, "user", "network", "implicit", "paper-solver");
  const long = contenders.find(({ stability }) => stability)?.stability;
  const ensemble = contenderById(job, "ensemble");
  const own = ensemble?.scores.spectrum;
  const draws = job.uncertainty?.drawSpectrum;
  const lines = (pick: (contender: ContenderResult) => Spectrum | undefined): Series[] => {
    const having = contenders.filter(pick);
    return having.length
      ? [
        truthLine(pick(having[0])!),
        ...having.map((each) => ({
          ...keyOf(job, each),
          x: pick(each)!.wavenumber,
          y: pick(each)!.prediction,
        })),
      ]
      : [];
  };
  const test = lines(({ scores }) => scores.spectrum);
  if (ensemble && own && draws) {
    const offset = (sign: number) =>
      draws.mean.map((mean, i) => mean && mean + sign * (draws.deviation[i] ?? 0));
    const band = { low: offset(-2), high: offset(2) };
    test.push({
      ...keyOf(job, ensemble),
      label: "BAR-DenseED draws ± 2σ",
      x: own.wavenumber,
      y: draws.mean,
      band,
    });
  }
  const kinetic = lines(({ scores: { spectrum } }) =>
    spectrum?.kinetic && { ...spectrum, ...spectrum.kinetic }
  );
  // The square of a vorticity is its enstrophy.
  const quantity = job.about.vorticity && job.about.fields.length === 1 ? "Enstrophy" : "Energy";
  const lost = test.filter(({ y }) => y!.every((value) => value === null)).map(({ label }) => label!);
  return figure(
    `${job.system} spectrum`,
    [
      ...panel("Kinetic-energy spectrum", kinetic),
      ...panel(`${quantity} spectrum`, test, quantity),
      ...panel(
        `${quantity} spectrum over ${count(long?.steps)} steps`,
        lines(({ stability }) => stability?.spectrum),
        quantity,
      ),
    ],
    `${quantity === "Energy" ? "Energy" : "Kinetic energy and enstrophy"} by wavenumber${
      job.about.dims === 2 ? " shell" : ""
    }, averaged over time and cases. ` +
      "A line above the truth's on the right is noise, and one below it is smoothing." +
      (lost.length ? ` Not drawn, since a case diverged: ${listed(lost)}.` : ""),
  );
}

function truthLine({ wavenumber, truth }: Spectrum): Series {
  return { label: "Truth", colour: COLOURS.ink, dashed: true, x: wavenumber, y: truth };
}

function panel(title: string, series: Series[], quantity = "Energy"): Panel[] {
  if (!series.length) return [];
  // Mode 0 is the mean, which is often exactly nothing.
  const waves = series.map(({ x, y, band, ...rest }) => ({
    ...rest,
    x: x.slice(1),
    y: y!.slice(1),
    band: band && { low: band.low.slice(1), high: band.high.slice(1) },
  }));
  return [lineChart(title, waves, {
    x: linearAxis("wavenumber k", [0, ...waves[0].x]),
    y: logAxis(quantity.toLowerCase(), waves.flatMap(({ y }) => y), { decades: 12 }),
  })];
}

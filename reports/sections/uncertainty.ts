import { networksOf } from "../../suites/results/job_queries.ts";
import type { BandScores, FinishedJob, Uncertainty } from "../../suites/results/results.ts";
import { type Block, heading, numeric, paragraph, table } from "../document/document.ts";
import { calibration } from "../figures/calibration.ts";
import { ensembleFields, posteriorDraws } from "../figures/fields.ts";
import { profiles } from "../figures/profiles.ts";
import { count, counted, number, percent, scientific } from "../numbers.ts";
import { centreText, nameById } from "../wording.ts";

/** Each ensemble's band, and then the pictures, which show DenseED's. */
export function uncertaintySection(job: FinishedJob): Block[] {
  const bands = networksOf(job).flatMap(({ contender, ensemble, uncertainty }) =>
    ensemble && uncertainty
      ? bandBlocks(job, uncertainty, { network: nameById(job, contender), ensemble: nameById(job, ensemble) })
      : []
  );
  if (!bands.length) return profiles(job);
  return [heading(3, "Uncertainty"), ...bands, ...profiles(job), ensembleFields(job), posteriorDraws(job)];
}

type Names = Record<"network" | "ensemble", string>;

function bandBlocks(job: FinishedJob, uncertainty: Uncertainty, names: Names): Block[] {
  const { raw, scaled, scale, draws, cases, steps, divergedDraws, calibrationCases } = uncertainty;
  const fitted = calibrationCases > 0 || scale !== 1;
  const row = (
    name: string,
    { coverage, crps }: BandScores,
  ) => [name, centreText(coverage, "mean", percent), centreText(crps, "mean", scientific)];
  return [
    paragraph(
      { strong: coverageFinding(names.ensemble, scaled.coverage.mean) },
      fitted
        ? ` That is with σ scaled by ${number(scale)}, a factor fitted to solver runs on ` +
          `${counted(calibrationCases, "case")} apart from the test set. Without it the band covers ` +
          `${percent(raw.coverage.mean)}.`
        : " No factor on σ was fitted.",
      crpsFinding(names.network, uncertainty),
      ` These scores are over the first ${count(steps)} steps of ${counted(cases, "case")}, with `,
      `${counted(draws, "draw")}. `,
      divergedDraws
        ? { bad: `${count(divergedDraws)} of the ${count(draws * cases)} rollouts diverged.` }
        : "No draw diverged.",
    ),
    table([names.ensemble, numeric("Coverage of the 95% band"), numeric("CRPS")], [
      ...fitted ? [row(`σ × ${number(scale)}`, scaled)] : [],
      row("σ unscaled", raw),
    ]),
    calibration(job, uncertainty),
  ];
}

function coverageFinding(name: string, coverage: number | null): string {
  if (coverage === null) return `${name}'s 95% band could not be scored.`;
  const judgement = coverage < 0.9 ? ": it is overconfident" : coverage > 0.98 ? ": it is too wide" : "";
  return `${name}'s 95% band covers ${percent(coverage)} of the truth${judgement}.`;
}

function crpsFinding(network: string, { scaled: { crps }, networkMae }: Uncertainty): string {
  if (crps.mean === null || networkMae === null) return "";
  return ` Its CRPS of ${scientific(crps.mean)} ${crps.mean < networkMae ? "beats" : "does not beat"} ` +
    `${network}'s mean absolute error of ${scientific(networkMae)}.`;
}

import type { BandScores, FinishedJob, Uncertainty } from "../../suites/results/results.ts";
import { type Block, heading, numeric, paragraph, table } from "../document/document.ts";
import { calibration } from "../figures/calibration.ts";
import { ensembleFields, posteriorDraws } from "../figures/fields.ts";
import { profiles } from "../figures/profiles.ts";
import { count, counted, number, percent, scientific } from "../numbers.ts";
import { centreText } from "../wording.ts";

export function uncertaintySection(job: FinishedJob): Block[] {
  const { uncertainty } = job;
  if (!uncertainty) return profiles(job);
  const { raw, scaled, scale, draws, cases, steps, divergedDraws, calibrationCases } = uncertainty;
  const fitted = calibrationCases > 0 || scale !== 1;
  const row = (
    name: string,
    { coverage, crps }: BandScores,
  ) => [name, centreText(coverage, "mean", percent), centreText(crps, "mean", scientific)];
  return [
    heading(3, "Uncertainty"),
    paragraph(
      { strong: coverageFinding(scaled.coverage.mean) },
      fitted
        ? ` That is with σ scaled by ${number(scale)}, a factor fitted to solver runs on ` +
          `${counted(calibrationCases, "case")} apart from the test set. Without it the band covers ` +
          `${percent(raw.coverage.mean)}.`
        : " No factor on σ was fitted.",
      crpsFinding(uncertainty),
      ` These figures are over the first ${count(steps)} steps of ${counted(cases, "case")}, with `,
      `${counted(draws, "draw")}. `,
      divergedDraws
        ? { bad: `${count(divergedDraws)} of the ${count(draws * cases)} rollouts diverged.` }
        : "No draw diverged.",
    ),
    table(["BAR-DenseED", numeric("Coverage of the 95% band"), numeric("CRPS")], [
      ...fitted ? [row(`σ × ${number(scale)}`, scaled)] : [],
      row("σ unscaled", raw),
    ]),
    calibration(job, uncertainty),
    ...profiles(job),
    ensembleFields(job),
    posteriorDraws(job),
  ];
}

function coverageFinding(coverage: number | null): string {
  if (coverage === null) return "BAR-DenseED's 95% band could not be scored.";
  const judgement = coverage < 0.9 ? ": it is overconfident" : coverage > 0.98 ? ": it is too wide" : "";
  return `BAR-DenseED's 95% band covers ${percent(coverage)} of the truth${judgement}.`;
}

function crpsFinding({ scaled: { crps }, networkMae }: Uncertainty): string {
  if (crps.mean === null || networkMae === null) return "";
  return ` Its CRPS of ${scientific(crps.mean)} ${crps.mean < networkMae ? "beats" : "does not beat"} ` +
    `AR-DenseED's mean absolute error of ${scientific(networkMae)}.`;
}

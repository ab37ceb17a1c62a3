import { seedSpread } from "../../suites/results/job_queries.ts";
import { type Block, heading, numeric, paragraph, table } from "../document/document.ts";
import { trainingCurves } from "../figures/training_curves.ts";
import { count, duration } from "../numbers.ts";
import { contenderById, type Study } from "../studies.ts";
import { accuracyText, metricName, nameOf } from "../wording.ts";

export function trainingSection(study: Study): Block[] {
  const { job, seeds, run } = study;
  const { model } = job;
  if (!model) return [];
  const { training } = model;
  const spreads = seedSpread({ ...run, jobs: seeds }).map(({ contender, median, min, max }) => [
    nameOf(contenderById(job, contender)!),
    ...[median, min, max].map((value) => accuracyText(job, value)),
  ]);
  return [
    heading(3, "Training"),
    paragraph(
      `The network has ${count(model.parameters)} parameters and `,
      model.origin === "bundled" ? "comes with the package." : "was trained for this run.",
      training
        ? ` It learnt from the equation alone, by the ${training.recipe.name} recipe with ` +
          `${training.recipe.discretisation} stencils: ${count(training.caseSteps)} case-steps in ` +
          `${duration(training.seconds)}, and ${duration(training.swagSeconds)} more for the posterior ` +
          `(${[training.engine, training.hardware].filter(Boolean).join(" on ")}).`
        : "",
      model.origin === "bundled" && training?.command
        ? [" It was made by ", { code: training.command }, "."]
        : [],
      seeds.length > 1 ? ` Of ${seeds.length} seeds, the figures above show seed ${job.seed}.` : "",
    ),
    table(
      [
        `Median ${metricName(job)} over ${seeds.length} seeds`,
        ...["Median", "Least", "Greatest"].map(numeric),
      ],
      spreads,
    ),
    trainingCurves(study),
  ];
}

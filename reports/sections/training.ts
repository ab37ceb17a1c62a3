import type { TrainingRecord } from "../../surrogate/model.ts";
import { networksOf, seedSpread } from "../../suites/results/job_queries.ts";
import type { FinishedJob, NetworkRecord } from "../../suites/results/results.ts";
import { type Block, heading, numeric, paragraph, table } from "../document/document.ts";
import { trainingCurves } from "../figures/training_curves.ts";
import { count, duration } from "../numbers.ts";
import type { Study } from "../studies.ts";
import { accuracyText, metricName, nameById } from "../wording.ts";
import { dataSentences } from "./training_data.ts";

/** Nothing for a job without a network of ours. */
export function trainingSection(study: Study): Block[] {
  const { job, seeds, run } = study;
  const networks = networksOf(job);
  if (!networks.length) return [];
  const spreads = seedSpread({ ...run, jobs: seeds }).map(({ contender, median, min, max }) => [
    nameById(job, contender),
    ...[median, min, max].map((value) => accuracyText(job, value)),
  ]);
  return [
    heading(3, "Training"),
    ...networks.map((network) => describe(job, network)),
    ...seeds.length > 1
      ? [paragraph(`Of ${seeds.length} seeds, the figures above show seed ${job.seed}.`)]
      : [],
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

function describe(job: FinishedJob, { contender, parameters, origin, training }: NetworkRecord): Block {
  return paragraph(
    `${nameById(job, contender)} has ${count(parameters)} parameters and `,
    origin === "bundled" ? "comes with the package." : "was trained for this run.",
    training
      ? ` It learnt from ${teacherOf(training)}: ${count(training.caseSteps)} case-steps in ` +
        duration(training.seconds) +
        (training.swagSeconds ? `, and ${duration(training.swagSeconds)} more for the posterior` : "") +
        ` (${[training.engine, training.hardware].filter(Boolean).join(" on ")}).`
      : "",
    training?.data ? ` ${dataSentences(training.data)}` : "",
    origin === "bundled" && training?.command ? [" It was made by ", { code: training.command }, "."] : [],
  );
}

function teacherOf({ recipe, data }: TrainingRecord): string {
  return data
    ? `a solver's trajectories, by ${recipe.name === "apebench" ? "APEBench's" : "the tuned"} recipe`
    : `the equation alone, by the ${recipe.name} recipe with ${recipe.discretisation} stencils`;
}

import { describeSetting } from "../../solvers/solver_setting.ts";
import { asError } from "../../suites/accuracy/accuracy.ts";
import { accuracyOf, paretoFront } from "../../suites/results/job_queries.ts";
import type { ContenderResult, FinishedJob, Rung, Timing } from "../../suites/results/results.ts";
import { BATCH_STATE_BYTES, LARGEST_BATCH } from "../../suites/timing/best_batch.ts";
import { type Block, details, heading, numeric, paragraph, table, type Text } from "../document/document.ts";
import { errorAgainstTime } from "../figures/error_against_time.ts";
import { count, counted, duration, MISSING, withInterval } from "../numbers.ts";
import { matchOf, type Study, withRole, WORKLOADS } from "../studies.ts";
import {
  accuracyText,
  divergedText,
  metricName,
  nameById,
  nameOf,
  paybackText,
  placedName,
  speedWords,
  timeText,
} from "../wording.ts";
import { speedCell } from "./findings.ts";
import { isGiven, verdictSentence, verdictsOn, winnerPhrase } from "./verdict_sentence.ts";

export function costSection(studies: Study[]): Block[] {
  const judged = studies.filter(({ job }) => job.ladder);
  if (!judged.length) return [];
  return [
    heading(2, "Cost at equal accuracy"),
    paragraph(
      "A ladder of solver settings goes through the same scoring and timing as the surrogates. A coarse solver " +
        "starts from the same state and pays for interpolating back to the test grid. The cheapest one that " +
        "is accurate enough is chosen on cases apart from the test set.",
    ),
    ...judged.flatMap((study) => [
      heading(3, `Cost on ${study.name}`),
      errorAgainstTime(study),
      ...remarks(study.job),
      details(`Every verdict and time${study.job.about.quoted ? ", and the paper's own" : ""}`, [
        verdictTable(study.job),
        ...timingTable(study),
        ...quotedTable(study.job),
      ]),
      details("Every solver setting tried", ladderTable(study.job)),
    ]),
  ];
}

function remarks(job: FinishedJob): Block[] {
  const [baseline] = withRole(job, "paper-solver");
  const [lead] = withRole(job, "user", "network");
  const paperWay = lead && verdictsOn(job, lead).find(isGiven)?.paperSpeedUp;
  const accuracy = (contender: ContenderResult) => accuracyText(job, accuracyOf(job, contender));
  const sentences = [
    baseline && paperWay &&
    `Measured the paper's way, ${nameOf(lead)} is ${speedWords(paperWay).join("")} than ` +
      `${baseline.setting ? describeSetting(baseline.setting) : baseline.label}, ` +
      `whose median ${metricName(job)} is ${accuracy(baseline)} against its ${accuracy(lead)}.` +
      (job.ladder?.reachedBelow === false
        ? " Even the coarsest solver tried was as accurate as a surrogate, so a cheaper one may exist."
        : ""),
    ...withRole(job, "ensemble").map((ensemble) =>
      `${nameOf(ensemble)}: ${winnerPhrase(verdictsOn(job, ensemble), ensemble)}. ${
        verdictSentence(job, ensemble)
      }`
    ),
  ];
  return sentences.flatMap((sentence) => sentence ? [paragraph(sentence)] : []);
}

function verdictTable(job: FinishedJob): Block {
  const rows = withRole(job, "user", "network", "ensemble").flatMap((surrogate) =>
    verdictsOn(job, surrogate).map((verdict): Text[] => {
      const { workload } = verdict;
      const solver = matchOf(job, surrogate, workload);
      return [
        `${nameOf(surrogate)}, ${workload === "single" ? "one case" : "batch"}`,
        timeText(surrogate, workload),
        solver ? placedName(job, solver) : MISSING,
        solver ? timeText(solver, workload) : MISSING,
        speedCell(verdict),
        paybackText(verdict),
        isGiven(verdict) ? speedWords(verdict.paperSpeedUp).join("") : MISSING,
      ];
    })
  );
  return table([
    "Surrogate",
    numeric("Its time a case"),
    "Cheapest solver as accurate",
    numeric("The solver's time"),
    "The surrogate is",
    "Training pays",
    "The paper's way",
  ], rows);
}

function timingTable({ job, run }: Study): Block[] {
  const timed = job.contenders.filter(({ timings }) => timings.single ?? timings.batch);
  const timings = timed.flatMap(({ timings }) => Object.values(timings)).filter(({ selfReported }) =>
    !selfReported
  );
  const cell = (timing: Timing | undefined, onFront: boolean): Text => {
    if (!timing) return MISSING;
    const text = withInterval(timing.seconds, duration);
    const mark = timing.selfReported
      ? " (self-reported)"
      : timing.steps < job.about.timedSteps
      ? "\u00a0†"
      : "";
    return [onFront ? { strong: text } : text, mark];
  };
  const fronts = WORKLOADS.map((workload) => paretoFront(job, workload));
  const rows = timed.map((
    contender,
  ) => [
    placedName(job, contender),
    accuracyText(job, accuracyOf(job, contender)),
    ...WORKLOADS.map((workload, i) => cell(contender.timings[workload], fronts[i].includes(contender))),
    count(contender.timings.batch?.cases),
    duration((contender.timings.single ?? contender.timings.batch)!.setupSeconds),
  ]);
  const samples = Math.min(...timings.map(({ samples }) => samples.length));
  return [
    paragraph(
      `Medians of ${counted(samples, "interleaved sample")} after a warm-up, with 95% intervals, for `,
      `${count(job.about.timedSteps)} steps. Bold times are on the Pareto front. Set-up is not part of them.`,
      // Release 0.1.0 stored no warnings, and had one batch for all.
      run.settings.batch || !run.jobs.some((each) => "warnings" in each)
        ? ""
        : ` Each contender has the batch that suits it best, of up to ${
          count(LARGEST_BATCH)
        } cases whose states ` +
          `take up to ${BATCH_STATE_BYTES / 2 ** 20}\u00a0MiB.`,
      timings.some(({ steps }) => steps < job.about.timedSteps) ? " † Scaled up from a shorter rollout." : "",
    ),
    table([
      "Contender",
      ...[`Median ${metricName(job)}`, "One case", "A case in a batch", "Its batch", "Set-up"].map(numeric),
    ], rows),
  ];
}

function ladderTable(job: FinishedJob): Block[] {
  const { ladder } = job;
  if (!ladder) return [];
  const targets = Object.entries(ladder.targets).map(([id, target]) =>
    ` ${nameById(job, id)}: ${accuracyText(job, target)}.`
  );
  const error = ({ accuracy }: Rung) => asError(ladder.metric, accuracy);
  const rows = ladder.rungs.toSorted((a, b) => error(a) - error(b)).map(({ setting, accuracy, diverged }) => [
    describeSetting(setting),
    accuracyText(job, accuracy),
    divergedText({ diverged, cases: ladder.cases }),
  ]);
  return [
    paragraph(
      `Scored on ${counted(ladder.cases, "case")} apart from the test set, as were the surrogates.`,
      targets,
    ),
    table(["Setting", numeric(`Median ${metricName(job)}`), numeric("Diverged")], rows),
  ];
}

function quotedTable({ about: { quoted } }: FinishedJob): Block[] {
  if (!quoted) return [];
  const rows = quoted.timings.map(({ label, hardware, seconds }) => [label, hardware, `${seconds}\u00a0s`]);
  return [
    paragraph(
      `Quoted from Geneva and Zabaras (2020), not measured here: one case for ${count(quoted.steps)} steps.`,
      quoted.trainingHours ? ` Their training took ${quoted.trainingHours} h on a GTX 1080 Ti.` : "",
    ),
    table(["Contender", "Their hardware", numeric("Quoted time")], rows),
  ];
}

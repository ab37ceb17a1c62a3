import { errorRatioEstimate, metricOf } from "../../suites/accuracy/accuracy.ts";
import { type Block, figure, heading, numeric, paragraph, table, type Text } from "../document/document.ts";
import { costPanels } from "../figures/error_against_time.ts";
import { errorPanel } from "../figures/error_curves.ts";
import { shareTheirCases, withEveryUserModel } from "../merged_study.ts";
import { counted, number, ratio, scientific, withInterval } from "../numbers.ts";
import { bySystem, type Study } from "../studies.ts";
import { centreText, divergedText, inverse, nameOf, timeText } from "../wording.ts";
import { type Finding, findingsOf, speedCell } from "./findings.ts";

/** The user's models from several runs, in one table and one figure for each system. */
export function sideBySideSection(studies: Study[]): Block[] {
  const groups = bySystem(studies);
  const blocks = groups.flatMap((group): Block[] => {
    const merged = withEveryUserModel(group);
    if (!merged) return [];
    const models = findingsOf(group).filter(({ surrogate }) => surrogate.role === "user");
    const { job } = merged;
    const panels = [...errorPanel(job, "mse"), ...costPanels(job, ["single"])];
    return [
      ...groups.length > 1 ? [heading(3, `Models on ${job.about.title}`)] : [],
      ...models.slice(1).map((other) => paragraph(pairedSentence(models[0], other))),
      modelTable(models),
      figure(
        `${job.system} models`,
        panels,
        "Every model's error as the rollout goes on" +
          (panels.length > 1 ? ", and its accuracy against its time." : "."),
      ),
    ];
  });
  return blocks.length ? [heading(2, "The models side by side"), ...blocks] : [];
}

function modelTable(models: Finding[]): Block {
  const isTimed = models.some(({ verdicts }) => verdicts.length);
  const rows = models.map(({ surrogate, verdicts }): Text[] => [
    nameOf(surrogate),
    centreText(surrogate.scores.mse, "median", scientific),
    centreText(surrogate.scores.validTime, "median", number),
    scientific(surrogate.scores.extra?.nrmse.mean),
    divergedText(surrogate.scores),
    ...isTimed ? [timeText(surrogate, "single"), speedCell(verdicts[0])] : [],
  ]);
  return table([
    "Model",
    ...["Median MSE", "Median valid time", "Mean nRMSE", "Diverged"].map(numeric),
    ...isTimed ? [numeric("One case"), "Against the solver"] : [],
  ], rows);
}

/** Which of two models is the more accurate, judged case by case. */
function pairedSentence(first: Finding, second: Finding): Text {
  const [a, b] = [first, second].map(({ surrogate }) => nameOf(surrogate));
  if (!shareTheirCases(first.job, second.job)) {
    return [
      { strong: `${a} and ${b} were scored on different cases or frames,` },
      " so they are not ranked.",
    ];
  }
  const { scores } = first.surrogate;
  const { metric, estimate } = errorRatioEstimate(metricOf(first.job.about), second.surrogate.scores, scores);
  const cases = `On the same ${counted(scores.cases, "case")}`;
  const isSecondWorse = (estimate.low ?? Infinity) > 1;
  if (!isSecondWorse && !((estimate.high ?? Infinity) < 1)) {
    return [
      { strong: `Neither ${a} nor ${b} is clearly the more accurate.` },
      ` ${cases}, the order could be chance.`,
    ];
  }
  const [better, worse] = isSecondWorse ? [a, b] : [b, a];
  const factor = isSecondWorse ? estimate : inverse(estimate);
  const measure = metric === "mse" ? "MSE is lower" : "valid time is longer";
  return [
    { strong: `${better} is more accurate than ${worse}.` },
    factor.value ? ` ${cases}, its median ${measure} by ${withInterval(factor, ratio)}.` : "",
  ];
}

import type { ContenderResult, ExtraScore, Scores, Summary } from "../../suites/results/results.ts";
import { type Block, numeric, paragraph, table } from "../document/document.ts";
import { type Format, number, scientific } from "../numbers.ts";
import { centreText, nameOf } from "../wording.ts";

const EXTRA_NAMES: Record<ExtraScore, string> = {
  nrmse: "nRMSE (APEBench)",
  nrmseGeometric: "nRMSE, geometric mean (APEBench)",
  h1: "H1 (APEBench)",
  maxError: "Maximum error (PDEBench)",
  conservationError: "Conservation error (PDEBench)",
  fourierLow: "Low Fourier band (PDEBench)",
  fourierMid: "Middle Fourier band (PDEBench)",
  fourierHigh: "High Fourier band (PDEBench)",
  vrmse: "VRMSE (The Well)",
  correlationTime: "Correlation time",
};

type Score = [name: string, pick: (scores: Scores) => Summary | undefined, format: Format];

const SCORES: Score[] = [
  ["MSE", ({ mse }) => mse, scientific],
  ["ESE", ({ ese }) => ese, scientific],
  ["Valid time", ({ validTime }) => validTime, number],
  ...(Object.keys(EXTRA_NAMES) as ExtraScore[]).map((key): Score => [
    EXTRA_NAMES[key],
    ({ extra }) => extra?.[key],
    key === "correlationTime" ? number : scientific,
  ]),
];

/** The surrogates in full, and the baselines by their means. */
export function otherScores(contenders: ContenderResult[]): Block[] {
  const isSurrogate = ({ role }: ContenderResult) =>
    role === "user" || role === "network" || role === "ensemble";
  const baselines = contenders.filter((contender) => !isSurrogate(contender));
  return [
    paragraph("Over the test cases, with 95% intervals. Other suites quote the mean. A dash is not finite."),
    ...contenders.filter(isSurrogate).map((contender) =>
      table(
        [nameOf(contender), numeric("Mean"), numeric("Median")],
        SCORES.flatMap(([name, pick, format]) => {
          const summary = pick(contender.scores);
          return summary
            ? [[name, centreText(summary, "mean", format), centreText(summary, "median", format)]]
            : [];
        }),
      )
    ),
    table(
      ["Baselines' means", ...baselines.map(nameOf).map(numeric)],
      SCORES.filter(([, pick]) => baselines.some(({ scores }) => pick(scores)))
        .map(([name, pick, format]) => [name, ...baselines.map(({ scores }) => format(pick(scores)?.mean))]),
    ),
  ];
}

import { figureName, type Finding, isRegression } from "../../suites/regression/finding.ts";
import type { JudgedRun } from "../../suites/regression/run_night.ts";
import { hardwareOf } from "../../suites/regression/snapshot.ts";
import type { Results } from "../../suites/results/results.ts";
import {
  type Block,
  type Document,
  heading,
  numeric,
  paragraph,
  table,
  type Text,
  warning,
} from "../document/document.ts";
import { counted, dateText } from "../numbers.ts";
import { changeText, commitText, formatOf } from "./finding_text.ts";

export function comparisonSummary(baseline: Results, candidate: Results, findings: Finding[]): Document {
  const [from, to] = [baseline, candidate].map((run) => `${commitText(run)} of ${dateText(run)}`);
  return { title: "Comparison", subtitle: `${to}, against ${from}`, blocks: findingBlocks(findings) };
}

/** `acceptCommand` is what the reader would type to accept this night. */
export function nightSummary(
  { night, findings, baseline, history }: JudgedRun,
  acceptCommand: string,
): Document {
  const against = baseline.length
    ? paragraph(
      `The baseline is ${counted(baseline.length, "good run")} since ${dateText(baseline[0])}. `,
      `The last was at ${commitText(baseline.at(-1)!)}.`,
    )
    : paragraph(
      "There is no earlier good run of this suite on this machine.",
      night.passed ? " This one starts the baseline." : "",
    );
  const canAccept = !night.passed && night.jobs.every(({ error }) => error === null);
  return {
    title: "Nightly run",
    subtitle: `${commitText(night)}, ${dateText(night)}, on ${hardwareOf(night.machine)}`,
    blocks: [
      ...findingBlocks(findings, [against, ...history.damaged.map((sentence) => warning(sentence))]),
      ...canAccept
        ? [
          paragraph("This run stays out of the baseline. If the change is intended: ", {
            code: acceptCommand,
          }),
        ]
        : [],
    ],
  };
}

function findingBlocks(findings: Finding[], context: Block[] = []): Block[] {
  const withStatus = (status: Finding["status"]) => findings.filter((finding) => finding.status === status);
  const regressions = findings.filter(isRegression);
  const judged = findings.filter(({ status }) => status !== "new" && status !== "not judged");
  const verdict: Text = regressions.length
    ? { bad: counted(regressions.length, "regression") }
    : { good: "No regression" };
  const tally = (["new", "not judged"] as const).flatMap((status) => {
    const figures = withStatus(status).filter(({ quantity }) => quantity).length;
    return figures ? [` ${counted(figures, "figure")} ${figures === 1 ? "is" : "are"} ${status}.`] : [];
  });
  const section = (title: string, rows: Finding[]) =>
    rows.length ? [heading(2, title), findingsTable(rows)] : [];
  const shown = [...withStatus("suspect"), ...withStatus("improved"), ...regressions];
  return [
    paragraph(verdict, ` in ${counted(judged.length, "judged figure")}.`, ...tally),
    ...context,
    ...withStatus("not judged").filter(({ quantity }) => !quantity).map(({ job, note }) =>
      warning(`${job}: ${note}.`)
    ),
    ...section("Regressions", regressions),
    ...section("Slower, but not beyond doubt", withStatus("suspect")),
    ...section("Improvements", withStatus("improved")),
    ...shown.some(({ ratio }) => ratio)
      ? [paragraph(
        "Figures are medians. A change has its 95% interval: for a score it is taken case by case, " +
          "and for a time against a fixed load, from the fastest samples.",
      )]
      : [],
  ];
}

export function findingsTable(findings: Finding[]): Block {
  return table(
    ["Job", "Figure", numeric("Baseline"), numeric("Now"), numeric("Change"), "Verdict"],
    findings.map((finding) => [
      finding.job,
      figureName(finding),
      formatOf(finding)(finding.baseline),
      formatOf(finding)(finding.candidate?.value),
      changeText(finding),
      [
        isRegression(finding) ? { bad: finding.status } : finding.status,
        finding.note ? `: ${finding.note}` : "",
      ],
    ]),
  );
}

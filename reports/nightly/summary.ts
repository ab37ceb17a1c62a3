import type { RunComparison } from "../../suites/regression/compare_runs.ts";
import { type Finding, isRegression, isTime } from "../../suites/regression/finding.ts";
import { failedParts } from "../../suites/regression/history.ts";
import type { JudgedRun } from "../../suites/regression/run_night.ts";
import { hardwareOf, type Snapshot } from "../../suites/regression/snapshot.ts";
import {
  type Block,
  details,
  type Document,
  heading,
  list,
  numeric,
  paragraph,
  table,
  type Text,
  verbatim,
  warning,
} from "../document/document.ts";
import { counted, dateText } from "../numbers.ts";
import { changeText, commitText, formatOf, ownCommitText, revisionText } from "./finding_text.ts";
import { likelyCause } from "./likely_cause.ts";
import { Names } from "./names.ts";

export function comparisonSummary(comparison: RunComparison): Document {
  const { baseline, candidate, pairedModels, findings } = comparison;
  const names = new Names(...comparison.results);
  const describe = (run: Snapshot) => `${commitText(run)} of ${dateText(run)}`;
  const context = [
    ...pairedModels
      ? [paragraph(`${pairedModels.candidate} is judged against ${pairedModels.baseline}.`)]
      : [],
    ...comparisonWarnings(comparison).map(warningBlock),
    ...findings.some(({ status }) => status === "suspect")
      ? [
        paragraph("Two runs do not show how much times vary between runs. To judge them, use ", {
          code: "nightly",
        }, "."),
      ]
      : [],
  ];
  return {
    title: "Comparison",
    subtitle: `${describe(candidate)}, against ${describe(baseline)}`,
    blocks: findingBlocks(findings, names, likelyCause(findings, names, candidate, baseline), context),
  };
}

/** `acceptCommand` is what the reader would type to accept this night. */
export function nightSummary(judged: JudgedRun, acceptCommand: string): Document {
  const { night, findings, baseline } = judged;
  const against = baseline.length
    ? paragraph(
      `The baseline is ${counted(baseline.length, "good run")} since ${dateText(baseline[0])}. `,
      `The last was at ${commitText(baseline.at(-1)!)}.`,
    )
    : paragraph(
      "There is no earlier good run of this suite on this machine.",
      night.passed ? " This one starts the baseline." : "",
    );
  const context = [
    against,
    ...nightWarnings(judged).map(warningBlock),
    ...modelBlocks(night, baseline.at(-1)),
  ];
  const names = new Names(judged.results);
  const blocks = findingBlocks(
    findings,
    names,
    likelyCause(findings, names, night, baseline.at(-1)),
    context,
  );
  if (!night.passed && failedParts(night).length === 0) {
    blocks.push(
      paragraph("This run stays out of the baseline. If the change is intended: ", { code: acceptCommand }),
    );
  }
  return {
    title: "Nightly run",
    subtitle: `${commitText(night)}, ${dateText(night)}, on ${hardwareOf(night.machine)}`,
    blocks,
  };
}

/** What a reader must know before trusting the findings, worded to follow "Warning: ". */
export function nightWarnings({ night, history, whyNoBaseline, results }: JudgedRun): string[] {
  return [
    ...whyNoBaseline ? [whyNoBaseline] : [],
    ...history.damaged,
    ...jobWarnings(night, new Names(results)),
  ];
}

export function comparisonWarnings({ baseline, candidate, results }: RunComparison): string[] {
  const names = new Names(...results);
  const failed = baseline.jobs.flatMap(({ id: job, error, failures = [] }) =>
    error === null ? failures.map(({ subject }) => names.subject({ job, subject })) : [names.job(job)]
  );
  return [
    ...failed.map((name) => `${name} failed in the baseline, so nothing is judged against it`),
    ...jobWarnings(baseline, names).map((message) => `in the baseline, ${message}`),
    ...jobWarnings(candidate, names),
  ];
}

function jobWarnings({ jobs }: Snapshot, names: Names): string[] {
  return jobs.flatMap(({ id, warnings = [] }) => warnings.map((message) => `${names.job(id)}: ${message}`));
}

function warningBlock(message: string): Block {
  return warning({ strong: "Warning:" }, ` ${message}.`);
}

/** Where each of the user's models came from, and whether it or fairstep has changed since the last good run. */
function modelBlocks(night: Snapshot, last: Snapshot | undefined): Block[] {
  if (!night.models?.length) return [];
  const items = night.models.map(({ name, file, fingerprint, repository }): Text => {
    const earlier = last?.models?.find((model) => model.name === name);
    const hasChanged = earlier && fingerprint && earlier.fingerprint !== fingerprint;
    return [
      { strong: name },
      " is ",
      { code: file },
      repository ? `, at commit ${revisionText(repository)}.` : ", which is in no git repository.",
      hasChanged ? " Its files, its options or its answers have changed since the last good run." : "",
    ];
  });
  if (last && ownCommitText(last) !== ownCommitText(night)) {
    items.push(`fairstep itself has changed, from ${ownCommitText(last)} to ${ownCommitText(night)}.`);
  }
  return [list(items)];
}

function findingBlocks(
  findings: Finding[],
  names: Names,
  cause: string | undefined,
  context: Block[],
): Block[] {
  const withStatus = (status: Finding["status"]) => findings.filter((finding) => finding.status === status);
  const regressions = findings.filter(isRegression);
  const judged = findings.filter(({ status }) => status !== "new" && status !== "not judged");
  const verdict: Text = regressions.length
    ? { bad: counted(regressions.length, "regression") }
    : { good: "No regression" };
  const tally = (["new", "not judged"] as const).flatMap((status) => {
    const count = withStatus(status).filter(({ quantity }) => quantity).length;
    return count ? [` ${counted(count, "measure")} ${count === 1 ? "is" : "are"} ${status}.`] : [];
  });
  const notable = [...regressions, ...withStatus("suspect"), ...withStatus("improved")];
  // The user's own models are what they came for, so all their measures are shown.
  const restOfModels = findings.filter((finding) =>
    finding.subject?.startsWith("user:") && !notable.includes(finding)
  );
  const section = (title: string, rows: Finding[]) =>
    rows.length ? [heading(2, title), findingsTable(rows, names)] : [];
  return [
    ...cause ? [paragraph({ strong: "Likely cause:" }, ` ${cause}`)] : [],
    paragraph(verdict, ` in ${counted(judged.length, "judged measure")}.`, ...tally),
    ...context,
    ...withStatus("not judged").filter(({ quantity }) => !quantity).map(({ job, note }) =>
      warningBlock(`${names.job(job)}: ${note}`)
    ),
    ...section("Regressions", regressions),
    ...regressions.flatMap((finding) =>
      finding.traceback
        ? [details(`The traceback of ${names.subject(finding)}`, [verbatim(finding.traceback)])]
        : []
    ),
    ...section("Slower, but not beyond doubt", withStatus("suspect")),
    ...section("Improvements", withStatus("improved")),
    ...section(notable.length ? "Other measures of your models" : "Your models", restOfModels),
    ...[...notable, ...restOfModels].some(({ ratio }) => ratio)
      ? [paragraph(
        "Scores are medians, and their change is taken case by case, with its 95% interval.",
        notable.some(isTime)
          ? " Times are as the clock gave them. An interval is from their spread between nights."
          : "",
      )]
      : [],
  ];
}

export function findingsTable(findings: Finding[], names: Names): Block {
  return table(
    ["Job", "Measure", numeric("Baseline"), numeric("Now"), numeric("Change"), "Status"],
    findings.map((finding) => [
      names.job(finding.job),
      names.measure(finding),
      formatOf(finding)(finding.baseline),
      formatOf(finding)(finding.candidate?.value),
      changeText(finding),
      [
        isRegression(finding) ? { bad: finding.status } : statusText(finding),
        finding.note ? `: ${finding.note}` : "",
      ],
    ]),
  );
}

/** "Unchanged" would read as an error beside a change of 15%. */
function statusText({ status, ratio }: Finding): string {
  return status === "unchanged" && Math.abs((ratio?.value ?? 1) - 1) > 0.005 ? "within the limit" : status;
}

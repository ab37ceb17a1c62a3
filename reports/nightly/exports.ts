// Findings in the formats of other tools. A value that is missing is left out, never written as a zero.
import { from } from "arquero";
import { type Finding, isRegression, measureName } from "../../suites/regression/finding.ts";
import { QUANTITIES, type Quantity } from "../../suites/regression/quantities.ts";
import type { Estimate } from "../../suites/results/results.ts";
import { oneLine } from "../document/document.ts";
import { escapeXml } from "../document/escape_xml.ts";
import { findingSentence } from "./finding_text.ts";

/** Each export by the name of its file. */
export const EXPORTS: Record<string, (findings: Finding[]) => string> = {
  "findings.csv": toCsv,
  "junit.xml": toJunit,
  "github-benchmark.json": toSmallerIsBetter,
  "bencher.json": toBencher,
};

/** RFC 4180. */
function toCsv(findings: Finding[]): string {
  // A spreadsheet would run a cell that starts like a formula.
  const text = (cell?: string) => cell ? oneLine(cell).replace(/^(?=\s*[=+\-@])/, "'") : null;
  const rows = findings.map(({ job, subject, quantity, status, baseline, candidate, ratio, note }) => ({
    job: text(job),
    subject: text(subject),
    quantity,
    unit: text(quantity && QUANTITIES[quantity].unit),
    status,
    baseline,
    value: candidate?.value,
    low: candidate?.low,
    high: candidate?.high,
    ratio: ratio?.value,
    ratio_low: ratio?.low,
    ratio_high: ratio?.high,
    note: text(note),
  }));
  return from(rows).toCSV().replaceAll("\n", "\r\n");
}

/** A suite for each job and a case for each measure, within Jenkins's junit-10.xsd. */
function toJunit(findings: Finding[]): string {
  const tagOf = (finding: Finding): string | undefined => {
    if (finding.status === "failed") return "error";
    return isRegression(finding) ? "failure" : finding.status === "not judged" ? "skipped" : undefined;
  };
  const count = (some: Finding[], tag: string) => some.filter((finding) => tagOf(finding) === tag).length;
  const totals = (some: Finding[]) =>
    `tests="${some.length}" failures="${count(some, "failure")}" errors="${count(some, "error")}"`;
  const testCase = (finding: Finding): string => {
    const job = escapeXml(finding.job);
    const name = escapeXml(measureName(finding));
    const start = `    <testcase classname="${job}" name="${name}"`;
    const tag = tagOf(finding);
    const message = escapeXml(findingSentence(finding));
    return tag ? `${start}><${tag} message="${message}">${message}</${tag}></testcase>` : `${start}/>`;
  };
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites name="fairstep" ${totals(findings)}>`,
    ...[...Map.groupBy(findings, ({ job }) => job)].flatMap(([job, own]) => [
      `  <testsuite name="${escapeXml(job)}" ${totals(own)} skipped="${count(own, "skipped")}">`,
      ...own.map(testCase),
      "  </testsuite>",
    ]),
    "</testsuites>\n",
  ].join("\n");
}

type Measured = Finding & { quantity: Quantity; candidate: Estimate & { value: number } };

/** The measures that have a value, and a direction in which it gets better. */
function measured(findings: Finding[]): Measured[] {
  return findings.filter((finding): finding is Measured =>
    Number.isFinite(finding.candidate?.value) && !QUANTITIES[finding.quantity!].answer
  );
}

/** github-action-benchmark's `customSmallerIsBetter`. A score that is better when larger goes as its inverse. */
function toSmallerIsBetter(findings: Finding[]): string {
  const entries = measured(findings).map((finding) => {
    const { title, unit, largerIsBetter } = QUANTITIES[finding.quantity];
    const turn = (value: number | null) => value === null ? NaN : largerIsBetter ? 1 / value : value;
    const { value, low, high } = finding.candidate;
    const halfWidth = Math.abs(turn(high) - turn(low)) / 2;
    return {
      name: `${finding.job} ${finding.subject}: ${largerIsBetter ? "1 / " : ""}${title}`,
      unit: largerIsBetter ? "1 / time" : unit || title,
      value: turn(value),
      range: Number.isFinite(halfWidth) ? `± ${Number(halfWidth.toPrecision(2))}` : undefined,
    };
  });
  return `${JSON.stringify(entries.filter(({ value }) => Number.isFinite(value)), null, 2)}\n`;
}

/** Bencher Metric Format. Times use its built-in `latency`, which is in nanoseconds. */
function toBencher(findings: Finding[]): string {
  const benchmarks: Record<string, Record<string, Record<string, number | undefined>>> = {};
  for (const { job, subject, quantity, candidate: { value, low, high } } of measured(findings)) {
    const isTime = QUANTITIES[quantity].unit === "s";
    const scale = isTime ? 1e9 : 1;
    const slug = isTime ? "latency" : quantity.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    (benchmarks[`${job} ${subject}${isTime ? ` (${quantity})` : ""}`] ??= {})[slug] = {
      value: value * scale,
      lower_value: low === null ? undefined : low * scale,
      upper_value: high === null ? undefined : high * scale,
    };
  }
  return `${JSON.stringify(benchmarks, null, 2)}\n`;
}

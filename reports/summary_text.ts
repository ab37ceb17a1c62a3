import type { Results } from "../suites/results/results.ts";
import { plainText } from "./document/document.ts";
import { findingSentences } from "./sections/findings.ts";
import { headline } from "./sections/headline.ts";
import { warningsOf } from "./sections/warnings.ts";
import { studiesOf } from "./studies.ts";

/** The opening of the report as plain paragraphs, for a terminal. */
export function summaryText(runs: Results[]): string {
  const studies = studiesOf(runs);
  return [`${headline(studies)}.`, ...warningsOf(runs, studies), ...findingSentences(studies)]
    .map((text) => plainText(text).replaceAll("\u00a0", " ")).join("\n\n");
}

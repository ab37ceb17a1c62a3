import { toMarkdown } from "../../reports/document/to_markdown.ts";
import { comparisonJson } from "../../reports/nightly/findings_json.ts";
import { comparisonSummary } from "../../reports/nightly/summary.ts";
import { refuseReplacingFindings, writeFindings } from "../../reports/nightly/write_findings.ts";
import { claimFolder } from "../../runtime/support/claim_output.ts";
import { compareRuns } from "../../suites/regression/compare_runs.ts";
import { isRegression } from "../../suites/regression/finding.ts";
import { readResults } from "../../suites/results/results_file.ts";
import { defineCommand } from "../command.ts";
import { path, toggle } from "../flags/flag_types.ts";
import { FORCE_FLAG } from "../flags/shared_flags.ts";
import { userPath } from "../flags/user_path.ts";
import { checkOutputFolder } from "../outputs/check_output.ts";
import { noteKept } from "../outputs/progress.ts";

export const command = defineCommand({
  description: "Says what changed between two runs, by how much, and exits with 1 on a regression. " +
    "Accuracy is compared case by case. Times are judged only if the hardware is the same. Given two folders from " +
    "`score --out`, it compares the two models.",
  arguments: {
    BASELINE: "the folder of the run to compare with",
    CANDIDATE: "the folder of the run to judge",
  },
  flags: {
    out: path("DIR", "also write the summary here, with CSV, JUnit XML and benchmark JSON files"),
    json: toggle("print the findings as JSON"),
    ...FORCE_FLAG,
  },
  examples: ["compare before after", "compare before after --out comparison"],
  async run({ args, flags: { out, json, force } }) {
    const baseline = await readResults(userPath(args[0]));
    const candidate = await readResults(userPath(args[1]));
    if (out) {
      checkOutputFolder(out);
      claimFolder(out);
      if (!force) refuseReplacingFindings(out);
    }
    const comparison = compareRuns(baseline, candidate);
    const { findings } = comparison;
    const summary = comparisonSummary(comparison);
    console.log(json ? comparisonJson(comparison) : toMarkdown(summary).trimEnd());
    if (out) noteKept((await writeFindings(out, summary, findings)).kept);
    return findings.some(isRegression) ? 1 : 0;
  },
});

// What `compare --json` and `nightly --json` print. docs/nightly.md lists the keys.
import type { RunComparison } from "../../suites/regression/compare_runs.ts";
import { type Finding, isRegression } from "../../suites/regression/finding.ts";
import type { NightlyRun } from "../../suites/regression/history.ts";
import type { JudgedRun } from "../../suites/regression/run_night.ts";
import type { Snapshot } from "../../suites/regression/snapshot.ts";
import { finishedJobs } from "../../suites/results/job_queries.ts";
import { comparisonWarnings, nightWarnings } from "./summary.ts";

const FINDINGS_FORMAT = "fairstep-findings/1";

export function comparisonJson(comparison: RunComparison): string {
  const { baseline, candidate, pairedModels, findings } = comparison;
  const about = { run: runFacts(candidate), baseline: [runFacts(baseline)], pairedModels };
  return findingsJson(findings, comparisonWarnings(comparison), about);
}

export function nightJson(judged: JudgedRun): string {
  const { night, baseline, findings, results } = judged;
  return findingsJson(findings, nightWarnings(judged), {
    run: runFacts(night),
    baseline: baseline.map(runFacts),
    verdicts: finishedJobs(results).flatMap(({ id, verdicts }) =>
      verdicts.map((verdict) => ({ job: id, ...verdict }))
    ),
  });
}

export function acceptedJson(night: NightlyRun): string {
  return JSON.stringify({ format: FINDINGS_FORMAT, accepted: runFacts(night) });
}

function findingsJson(findings: Finding[], warnings: string[], about: object): string {
  const regressions = findings.filter(isRegression).length;
  return JSON.stringify({
    format: FINDINGS_FORMAT,
    passed: regressions === 0,
    regressions,
    warnings,
    ...about,
    findings,
  });
}

function runFacts({ id, created, version, commit, dirty, models = [] }: Snapshot & { id?: string }): object {
  return { id, created, version, commit, dirty, models };
}

import { InputError } from "../../runtime/support/errors.ts";
import { finishedJobs } from "../results/job_queries.ts";
import type { Results } from "../results/results.ts";
import type { Finding } from "./finding.ts";
import { judge } from "./judge.ts";
import { type Snapshot, snapshotOf } from "./snapshot.ts";

export interface RunComparison {
  baseline: Snapshot;
  candidate: Snapshot;
  /** The two runs in full, the candidate first. */
  results: Results[];
  /** The names of two different models that were set against each other. Findings carry the candidate's. */
  pairedModels: { baseline: string; candidate: string } | null;
  findings: Finding[];
}

/** Judges one run against another. Refuses two that were not tested on the same cases. */
export function compareRuns(baselineRun: Results, candidateRun: Results): RunComparison {
  const baseline = snapshotOf(withJobIdsOf(candidateRun, baselineRun));
  const candidate = snapshotOf(candidateRun);
  const remedy = [baselineRun, candidateRun].some(({ settings }) => settings.profile === "custom")
    ? "Score both against the same --truth, with the same --steps, --input-frames, --valid-correlation and parameters"
    : "Run both with the same --system, --profile, --seed, --valid-correlation and parameters";
  checkSameTest(baseline, candidate, remedy);

  const pairedModels = lonePair(modelNames(baselineRun), modelNames(candidateRun));
  for (const measure of baseline.jobs.flatMap(({ measures }) => measures)) {
    if (pairedModels && measure.subject === `user:${pairedModels.baseline}`) {
      measure.subject = `user:${pairedModels.candidate}`;
    }
  }
  const findings = judge([baseline], candidate);
  if (findings.some(({ quantity, status }) => quantity === "motion" && status === "changed")) {
    throw new InputError(`Cannot compare the runs: their truths start alike, and then differ. ${remedy}`);
  }
  return { baseline, candidate, results: [candidateRun, baselineRun], pairedModels, findings };
}

function checkSameTest(baseline: Snapshot, candidate: Snapshot, remedy: string): void {
  const pairs = baseline.jobs.flatMap((before) =>
    candidate.jobs.filter(({ id }) => id === before.id).map((after) => ({ before, after }))
  );
  if (pairs.length === 0 && candidate.jobs.length) {
    throw new InputError(`Cannot compare the runs: they have no job in common. ${remedy}`);
  }
  for (const { before, after } of pairs) {
    if (before.error !== null || after.error !== null || before.test === after.test) continue;
    throw new InputError(
      `Cannot compare ${before.id} case by case: one run has ${before.test}, the other ${after.test}. ${remedy}`,
    );
  }
}

/** A job's id names its engine, but two runs on one engine each are meant to be set side by side. */
function withJobIdsOf(other: Results, run: Results): Results {
  if (other.settings.engines.length > 1 || run.settings.engines.length > 1) return run;
  const jobs = run.jobs.map((job) => ({
    ...job,
    id: other.jobs.find(({ system, seed }) => system === job.system && seed === job.seed)?.id ?? job.id,
  }));
  return { ...run, jobs };
}

/** Of the user's models in a run, those that failed included. */
function modelNames(run: Results): Set<string> {
  const contenders = finishedJobs(run).flatMap((
    { contenders, failures = [] },
  ) => [...contenders, ...failures]);
  return new Set(contenders.filter(({ role }) => role === "user").map(({ label }) => label));
}

/** Models of one name go together. If each run then has exactly one left over, so do those two. */
function lonePair(before: Set<string>, after: Set<string>): RunComparison["pairedModels"] {
  const gone = [...before.difference(after)];
  const added = [...after.difference(before)];
  return gone.length === 1 && added.length === 1 ? { baseline: gone[0], candidate: added[0] } : null;
}

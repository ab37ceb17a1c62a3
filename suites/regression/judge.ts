import { finiteOrNull, median } from "../statistics.ts";
import { compareAccuracy } from "./compare_accuracy.ts";
import { comparableRuns, compareTimes } from "./compare_times.ts";
import { type Finding, isRegression, measureName } from "./finding.ts";
import { isSelfReported, type Measure } from "./measure.ts";
import { referencesOf } from "./references.ts";
import type { JobSnapshot, Snapshot } from "./snapshot.ts";

/** One measure against the last good runs, and against the best ones if those are others. */
type Judgement = [recent: Finding, best?: Finding];

/** Judges every measure of `candidate` against good runs, given from the oldest on. */
export function judge(baseline: Snapshot[], candidate: Snapshot): Finding[] {
  const gone = (baseline.at(-1)?.jobs ?? []).filter(({ id }) => !candidate.jobs.some((job) => job.id === id));
  const goodJobs = baseline.flatMap(({ jobs }) => jobs).filter(({ error }) => error === null);
  const judgements = candidate.jobs.flatMap((job) =>
    judgeJob(goodJobs.filter(({ id }) => id === job.id), job)
  );
  return [
    ...gone.map(({ id }): Finding => ({ job: id, status: "missing", note: "the baseline has this job" })),
    ...judgements.map(worseOf),
  ];
}

function worseOf([recent, best]: Judgement): Finding {
  if (!best || isRegression(recent)) return recent;
  if (isRegression(best)) return { ...best, status: "drifted" };
  return best.status === "suspect" ? best : recent;
}

function judgeJob(earlier: JobSnapshot[], job: JobSnapshot): Judgement[] {
  const findings = (job.failures ?? []).map(({ subject, error, traceback }): Finding => (
    { job: job.id, subject, status: "failed", note: error, traceback }
  ));
  if (job.error !== null) {
    if (findings.length === 0) findings.push({ job: job.id, status: "failed", note: job.error });
    return findings.map((finding) => [finding]);
  }
  const last = earlier.at(-1) ?? job;
  const sameTest = last.test === job.test;
  const sameHardware = last.hardware === job.hardware;
  if (!sameTest) {
    findings.push({ job: job.id, status: "changed", note: `the test was ${last.test}, and is ${job.test}` });
  } else if (!sameHardware) {
    const note = `times are not judged across hardware: it was ${last.hardware}, and is ${job.hardware}`;
    findings.push({ job: job.id, status: "not judged", note });
  }
  if (sameTest) findings.push(...lostMeasures(last, job));
  const series = Map.groupBy(sameTest ? earlier.flatMap(({ measures }) => measures) : [], measureName);
  return [
    ...findings.map((finding): Judgement => [finding]),
    ...job.measures.map((measure) =>
      judgeMeasure(job.id, series.get(measureName(measure)), measure, sameHardware)
    ),
  ];
}

/** Each run chooses its own rungs, so one may go as long as some are left. A failure is reported once, elsewhere. */
function lostMeasures(last: JobSnapshot, job: JobSnapshot): Finding[] {
  const present = new Set(job.measures.map(measureName));
  const failed = new Set(job.failures?.map(({ subject }) => subject));
  const hasLadder = job.measures.some(({ rung }) => rung);
  return last.measures
    .filter((measure) => !present.has(measureName(measure)) && !failed.has(measure.subject))
    .filter(({ rung }) => !(rung && hasLadder))
    .map((measure) => ({
      job: job.id,
      subject: measure.subject,
      quantity: measure.quantity,
      status: isSelfReported(measure) ? "not judged" : "missing",
      baseline: measure.estimate.value,
    }));
}

function judgeMeasure(
  job: string,
  series: Measure[] | undefined,
  measure: Measure,
  sameHardware: boolean,
): Judgement {
  const { subject, quantity, estimate, evidence } = measure;
  const about = { job, subject, quantity, candidate: estimate };
  if (!series) return [{ ...about, status: "new" }];
  const runs = evidence.kind === "time" && sameHardware ? comparableRuns(series, measure) : series;
  const against = (reference: Measure[]): Finding => {
    const baseline = finiteOrNull(median(reference.map(({ estimate }) => estimate.value)));
    if (baseline !== null && !Number.isFinite(estimate.value)) {
      return { ...about, baseline, status: "missing", note: "it is not finite" };
    }
    if (evidence.kind !== "time") return { ...about, baseline, ...compareAccuracy(reference[0], measure) };
    if (!sameHardware) return { ...about, baseline, status: "not judged" };
    return { ...about, baseline, ...compareTimes(reference, measure, runs) };
  };
  const { recent, best } = referencesOf(runs);
  return [against(recent), best && against(best)];
}

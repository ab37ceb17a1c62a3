import { finiteOrNull, median } from "../statistics.ts";
import { compareAccuracy } from "./compare_accuracy.ts";
import { compareTimes, raiseSlowdowns } from "./compare_times.ts";
import { figureName, type Finding, isRegression } from "./finding.ts";
import { referencesOf } from "./references.ts";
import type { JobSnapshot, Measure, Snapshot } from "./snapshot.ts";

/** Judges every figure of `candidate` against good runs, given from the oldest on. */
export function judge(baseline: Snapshot[], candidate: Snapshot): Finding[] {
  const gone = (baseline.at(-1)?.jobs ?? []).filter(({ id }) => !candidate.jobs.some((job) => job.id === id));
  const trials = candidate.jobs.flatMap((job) => {
    const earlier = baseline.flatMap(({ jobs }) =>
      jobs.filter(({ id, error }) => id === job.id && error === null)
    );
    return judgeJob(earlier, job);
  });
  raiseSlowdowns(trials.flat());
  return [
    ...gone.map(({ id }): Finding => ({ job: id, status: "missing", note: "the baseline has this job" })),
    ...trials.map(([recent, best]): Finding => {
      if (!best || isRegression(recent)) return recent;
      if (isRegression(best)) return { ...best, status: "drifted" };
      return best.status === "suspect" ? best : recent;
    }),
  ];
}

/** For each figure, a finding against each of its references. */
function judgeJob(earlier: JobSnapshot[], job: JobSnapshot): Finding[][] {
  const last = earlier.at(-1);
  if (job.error !== null) return [[{ job: job.id, status: "failed", note: job.error }]];
  const whole: Finding[][] = [];
  if (last && last.test !== job.test) {
    whole.push([{ job: job.id, status: "changed", note: `the test was ${last.test}, and is ${job.test}` }]);
    earlier = [];
  } else if (last && last.hardware !== job.hardware) {
    const note = `times are not judged across hardware: it was ${last.hardware}, and is ${job.hardware}`;
    whole.push([{ job: job.id, status: "not judged", note }]);
  }
  const sameHardware = !last || last.hardware === job.hardware;
  const series = Map.groupBy(earlier.flatMap(({ measures }) => measures), figureName);
  const present = new Set(job.measures.map(figureName));
  const hasLadder = job.measures.some(({ rung }) => rung);
  const lost = (earlier.at(-1)?.measures ?? []).filter((measure) =>
    !present.has(figureName(measure)) && !(measure.rung && hasLadder)
  );
  return [
    ...whole,
    ...lost.map(({ subject, quantity, estimate }): Finding[] => [
      { job: job.id, subject, quantity, status: "missing", baseline: estimate.value },
    ]),
    ...job.measures.map((measure) =>
      judgeMeasure(job.id, series.get(figureName(measure)), measure, sameHardware)
    ),
  ];
}

function judgeMeasure(
  job: string,
  series: Measure[] | undefined,
  measure: Measure,
  sameHardware: boolean,
): Finding[] {
  const { subject, quantity, estimate, evidence } = measure;
  const about = { job, subject, quantity, candidate: estimate };
  if (!series) return [{ ...about, status: "new" }];
  return referencesOf(series).map((reference): Finding => {
    const figures = {
      ...about,
      baseline: finiteOrNull(median(reference.map(({ estimate }) => estimate.value))),
    };
    if (figures.baseline !== null && !Number.isFinite(estimate.value)) {
      return { ...figures, status: "missing", note: "it is not finite" };
    }
    if (evidence.kind !== "time") return { ...figures, ...compareAccuracy(reference[0], measure) };
    return sameHardware
      ? { ...figures, ...compareTimes(reference, measure) }
      : { ...figures, status: "not judged" };
  });
}

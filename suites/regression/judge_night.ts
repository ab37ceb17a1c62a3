import { type Finding, isRegression, measureName } from "./finding.ts";
import { judge } from "./judge.ts";
import { type Measure, timeReading } from "./measure.ts";
import type { Snapshot } from "./snapshot.ts";

/** Takes fresh timing samples of some subjects of a job. It leaves out a subject that fails. */
export type Remeasure = (job: string, subjects: string[]) => Promise<Measure[]>;

/** How often a time is measured again: before it is raised, and while the machine is too crowded to tell. */
const RETRIES = { regression: 3, suspect: 6 };

/** Judges a run, measuring suspect times again. `snapshot` is left holding the fastest of all their samples. */
export async function judgeNight(
  baseline: Snapshot[],
  snapshot: Snapshot,
  remeasure: Remeasure,
): Promise<Finding[]> {
  const retries = new Map<string, number>();
  const keyOf = (finding: Finding): string => `${finding.job} ${measureName(finding)}`;
  const measureOf = (finding: Finding): Measure | undefined =>
    sameMeasure(finding, snapshot.jobs.find(({ id }) => id === finding.job)?.measures ?? []);
  const retriesOf = (finding: Finding): number => retries.get(keyOf(finding)) ?? 0;
  const needsRetry = (finding: Finding): boolean => {
    if (finding.status === "suspect") return retriesOf(finding) < RETRIES.suspect;
    const isSlowdown = finding.chance !== undefined && isRegression(finding);
    return isSlowdown && retriesOf(finding) < RETRIES.regression;
  };

  let findings = judge(baseline, snapshot);
  while (findings.some(needsRetry)) {
    for (const [job, suspects] of Map.groupBy(findings.filter(needsRetry), ({ job }) => job)) {
      const fresh = await remeasure(job, [...new Set(suspects.map(({ subject }) => subject!))]);
      for (const suspect of suspects) {
        const more = sameMeasure(suspect, fresh);
        if (more) addSamples(measureOf(suspect)!, more);
        retries.set(keyOf(suspect), retriesOf(suspect) + 1);
      }
    }
    findings = judge(baseline, snapshot);
  }
  return findings.map((finding): Finding => {
    // A history keeps to one kind of machine, so it is the engine that differs. Times would go unchecked for ever.
    if (finding.status === "not judged" && !finding.quantity) return { ...finding, status: "changed" };
    const notes = [finding.note, `measured ${retriesOf(finding) + 1} times`];
    return retriesOf(finding) ? { ...finding, note: notes.filter(Boolean).join("; ") } : finding;
  });
}

function sameMeasure(finding: Finding, measures: Measure[]): Measure | undefined {
  return measures.find((measure) => measureName(measure) === measureName(finding));
}

function addSamples(into: Measure, more: Measure): void {
  if (more.estimate.value! < into.estimate.value!) into.batch = more.batch;
  const times = [into, more].flatMap(({ evidence }) => evidence.kind === "time" ? [evidence] : []);
  Object.assign(into, timeReading(...times));
}

import { figureName, type Finding, isRegression } from "./finding.ts";
import { judge } from "./judge.ts";
import { type Measure, type Snapshot, timeReading } from "./snapshot.ts";

/** Takes fresh timing samples of some subjects of a job. */
export type Remeasure = (job: string, subjects: string[]) => Promise<Measure[]>;

/** How often a time is measured again: before it is raised, and while the machine is too crowded to tell. */
const RETRIES = { regression: 3, suspect: 6 };

/** Judges a run, measuring suspect times again. `snapshot` is left holding the fastest of all their samples. */
export async function judgeNight(
  baseline: Snapshot[],
  snapshot: Snapshot,
  remeasure: Remeasure,
): Promise<Finding[]> {
  const retries = new Map<Measure | undefined, number>();
  const measureOf = (finding: Finding): Measure | undefined =>
    snapshot.jobs.find(({ id }) => id === finding.job)?.measures
      .find((measure) => figureName(measure) === figureName(finding));
  const retriesOf = (finding: Finding): number => retries.get(measureOf(finding)) ?? 0;
  const needsRetry = (finding: Finding): boolean =>
    finding.status === "suspect"
      ? retriesOf(finding) < RETRIES.suspect
      : finding.chance !== undefined && isRegression(finding) && retriesOf(finding) < RETRIES.regression;

  let findings = judge(baseline, snapshot);
  while (findings.some(needsRetry)) {
    for (const [job, suspects] of Map.groupBy(findings.filter(needsRetry), ({ job }) => job)) {
      const fresh = await remeasure(job, [...new Set(suspects.map(({ subject }) => subject!))]);
      for (const suspect of suspects) {
        addSamples(measureOf(suspect)!, fresh.find((other) => figureName(other) === figureName(suspect))!);
        retries.set(measureOf(suspect), retriesOf(suspect) + 1);
      }
    }
    findings = judge(baseline, snapshot);
  }
  return findings.map((finding): Finding => {
    // Here the machine is the same, so it is the engine that differs. That must not end the checks unnoticed.
    if (finding.status === "not judged" && !finding.quantity) return { ...finding, status: "changed" };
    const notes = [finding.note, `measured ${retriesOf(finding) + 1} times`];
    return retriesOf(finding) ? { ...finding, note: notes.filter(Boolean).join("; ") } : finding;
  });
}

function addSamples(into: Measure, more: Measure): void {
  const times = [into, more].flatMap(({ evidence }) => evidence.kind === "time" ? [evidence] : []);
  Object.assign(into, timeReading(...times));
}

import { PROCESSES } from "./compare_times.ts";
import { type Finding, isTime, measureName } from "./finding.ts";
import { judge } from "./judge.ts";
import { type Measure, readingOf } from "./measure.ts";
import type { JobSnapshot, Snapshot } from "./snapshot.ts";
import { withProcess } from "./times.ts";

/** Measures a job in one more process, of which `done` went before. It leaves out a subject that fails. */
export type MeasureAgain = (job: string, done: number) => Promise<Measure[]>;

/**
 * Takes a run's times in a few processes, and in more for as long as any looks slow, and judges it. `snapshot` is
 * left holding them all. Every process times the whole job, so that tonight's samples are taken as the baseline's were.
 */
export async function judgeNight(
  baseline: Snapshot[],
  snapshot: Snapshot,
  measureAgain: MeasureAgain,
): Promise<Finding[]> {
  for (let done = 0; done < PROCESSES.most; done++) {
    const slow = done < PROCESSES.fewest ? undefined : judge(baseline, snapshot).filter(looksSlow);
    const jobs = snapshot.jobs.filter(({ id, error }) =>
      error === null && (slow?.some(({ job }) => job === id) ?? true)
    );
    if (jobs.length === 0) break;
    for (const job of jobs) addMeasures(job, await measureAgain(job.id, done));
  }
  // A history keeps to one kind of machine, so it is the engine that differs. Times would go unchecked for ever.
  return judge(baseline, snapshot).map((finding) =>
    finding.status === "not judged" && !finding.quantity ? { ...finding, status: "changed" } : finding
  );
}

function looksSlow(finding: Finding): boolean {
  return isTime(finding) && ["suspect", "regressed", "drifted"].includes(finding.status);
}

function addMeasures(job: JobSnapshot, fresh: Measure[]): void {
  for (const more of fresh) {
    const measure = job.measures.find((other) => measureName(other) === measureName(more));
    if (!measure) job.measures.push(more);
    else if (measure.evidence.kind === "time" && more.evidence.kind === "time") {
      Object.assign(measure, readingOf(withProcess(measure.evidence, more.evidence)), { batch: more.batch });
    }
  }
}

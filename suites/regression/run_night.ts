import { dirname, join } from "node:path";
import { finishedJobs } from "../results/job_queries.ts";
import type { Results, Revision } from "../results/results.ts";
import { revisionOf } from "../study/host.ts";
import type { Reporting } from "../study/run_options.ts";
import { runStudy } from "../study/run_study.ts";
import type { StudySettings } from "../study/settings.ts";
import { PROCESSES } from "./compare_times.ts";
import { type Finding, isRegression } from "./finding.ts";
import { addNight, baselineFor, type History, type NightlyRun, readHistory } from "./history.ts";
import { judgeNight, type MeasureAgain } from "./judge_night.ts";
import { measureInNewProcess } from "./new_process.ts";
import { failureOf, type Snapshot, snapshotOf } from "./snapshot.ts";
import { type Suite, whyNoBaseline } from "./suite.ts";
import { inWorkFolder } from "./work_folder.ts";

/** Where a night is recorded. */
export interface Destination {
  suite: Suite;
  /** Labels a model whose file is in no repository. */
  workingRepository: Revision | null;
}

export interface JudgedRun {
  results: Results;
  night: NightlyRun;
  findings: Finding[];
  baseline: NightlyRun[];
  /** Set if the night has no baseline although the history holds good runs. */
  whyNoBaseline?: string;
  /** As it was before this night. */
  history: History;
}

/** Runs the study with nothing taken from an earlier night, judges it, and adds it to the suite's history. */
export function runNight(
  settings: StudySettings,
  destination: Destination,
  reporting: Reporting,
): Promise<JudgedRun> {
  return inWorkFolder(destination.suite.folder, async (out) => {
    const cacheFolder = join(out, "cache");
    const results = await runStudy(settings, { ...reporting, out, cacheFolder });
    const snapshot = withFailedModels(snapshotOf(results), settings.models);
    return await recordNight(results, snapshot, destination, (baseline) => async (id, done) => {
      const { fewest, most } = PROCESSES;
      if (done < fewest) reporting.progress?.("Timing in new processes", done, fewest);
      else reporting.progress?.("Timing again what looks slower", done - fewest, most - fewest);

      const job = finishedJobs(results).find((job) => job.id === id)!;
      const batches = lastBatches(baseline, id);
      const { measures, failures, error } = await measureInNewProcess({
        settings,
        job,
        out,
        cacheFolder,
        batches,
      });
      // What fails now is recorded as if it had failed in the study.
      const recorded = snapshot.jobs.find((job) => job.id === id)!;
      recorded.error = error ?? null;
      for (
        const failure of failures.filter(({ id }) =>
          !recorded.failures?.some(({ subject }) => subject === id)
        )
      ) {
        reporting.warn?.(`${id}: ${failure.label} failed in ${failure.stage}. ${failure.error}`);
        (recorded.failures ??= []).push(failureOf(failure));
        recorded.measures = recorded.measures.filter(({ subject }) => subject !== failure.id);
      }
      return measures.filter((measure) =>
        !recorded.failures?.some(({ subject }) => subject === measure.subject)
      );
    });
  });
}

/** Judges the scores of a file of predictions, and adds them to the suite's history. No time in them is ours. */
export function recordScores(results: Results, destination: Destination): Promise<JudgedRun> {
  return recordNight(results, snapshotOf(results), destination, () => () => Promise.resolve([]));
}

async function recordNight(
  results: Results,
  snapshot: Snapshot,
  { suite, workingRepository }: Destination,
  measureAgainst: (baseline: Snapshot[]) => MeasureAgain,
): Promise<JudgedRun> {
  for (const model of snapshot.models ?? []) model.repository ??= workingRepository;
  const history = await readHistory(suite.folder);
  const baseline = baselineFor(snapshot, history);
  const findings = await judgeNight(baseline, snapshot, measureAgainst(baseline));
  const night = await addNight(suite.folder, snapshot, !findings.some(isRegression), suite.flags);
  const why = baseline.length ? undefined : await whyNoBaseline(suite, night);
  return { results, night, findings, baseline, whyNoBaseline: why, history };
}

/** Each contender is timed at the batch that it last had, or an unlucky choice of the best would pass for a slowdown. */
export function lastBatches(baseline: Snapshot[], job: string): [id: string, cases: number][] {
  const earlier = baseline.flatMap(({ jobs }) => jobs).filter(({ id }) => id === job);
  const batchTimes = earlier.flatMap(({ measures }) => measures).filter(({ batch }) => batch);
  return [...new Map(batchTimes.map(({ subject, batch }) => [subject, batch!]))];
}

/** Adds those of the user's models that failed: their night, more than any, needs the label of its commit. */
function withFailedModels(snapshot: Snapshot, requests: StudySettings["models"]): Snapshot {
  const models = requests.map(({ name, path }) =>
    snapshot.models?.find((model) => model.name === name) ??
      { name, file: path, fingerprint: null, repository: revisionOf(dirname(path)) }
  );
  return { ...snapshot, models };
}

import { dirname, join } from "node:path";
import { messageOf } from "../../runtime/support/errors.ts";
import { finishedJobs } from "../results/job_queries.ts";
import type { FinishedJob, Results, Revision } from "../results/results.ts";
import { revisionOf } from "../study/host.ts";
import { inJobContext, type JobContext } from "../study/job_context.ts";
import { qualified } from "../study/network_names.ts";
import { retime, storedNetworks } from "../study/retime.ts";
import type { Reporting } from "../study/run_options.ts";
import { runStudy } from "../study/run_study.ts";
import type { StudySettings } from "../study/settings.ts";
import { type Finding, isRegression } from "./finding.ts";
import { addNight, baselineFor, type History, type NightlyRun, readHistory } from "./history.ts";
import { judgeNight, type Remeasure } from "./judge_night.ts";
import type { Measure } from "./measure.ts";
import { probeStencils } from "./probe_stencils.ts";
import { probeTraining } from "./probe_training.ts";
import { failureOf, type JobSnapshot, type Snapshot, snapshotOf, timeMeasures } from "./snapshot.ts";
import { NIGHTLY_SAMPLING } from "./steady_times.ts";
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
    const options = { ...reporting, out, cacheFolder: join(out, "cache"), sampling: NIGHTLY_SAMPLING };
    const results = await runStudy(settings, options);
    const snapshot = withFailedModels(snapshotOf(results), settings.models);

    /** Measures more of a finished job. What fails then is recorded as if it had failed in the study. */
    const reopen = (id: string, work: (context: JobContext, job: FinishedJob) => Promise<Measure[]>) => {
      const job = finishedJobs(results).find((job) => job.id === id)!;
      const recorded = jobIn(snapshot, id);
      const sameEngine = { ...job, engine: job.device.engine };
      return inJobContext(settings, sameEngine, { ...options, note: undefined }, async (context) => {
        const measures = await work(context, job);
        for (const failure of context.failures.list) {
          (recorded.failures ??= []).push(failureOf(failure));
          recorded.measures = recorded.measures.filter(({ subject }) => subject !== failure.id);
        }
        return measures;
      }).catch((error): Measure[] => {
        recorded.error = messageOf(error);
        return [];
      });
    };

    // The probes watch fairstep's own code, which is not the subject without a network of ours.
    for (const { id } of settings.networks.length ? finishedJobs(results) : []) {
      jobIn(snapshot, id).measures.push(...await reopen(id, probe));
    }
    return await recordNight(
      results,
      snapshot,
      destination,
      (baseline) => (id, subjects) =>
        reopen(id, (context, job) => measureAgain(context, job, subjects, fastestBatches(baseline, id))),
    );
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
  remeasureFor: (baseline: Snapshot[]) => Remeasure,
): Promise<JudgedRun> {
  for (const model of snapshot.models ?? []) model.repository ??= workingRepository;
  const history = await readHistory(suite.folder);
  const baseline = baselineFor(snapshot, history);
  const findings = await judgeNight(baseline, snapshot, remeasureFor(baseline));
  const night = await addNight(suite.folder, snapshot, !findings.some(isRegression), suite.flags);
  const why = baseline.length ? undefined : await whyNoBaseline(suite, night);
  return { results, night, findings, baseline, whyNoBaseline: why, history };
}

function jobIn({ jobs }: Snapshot, id: string): JobSnapshot {
  return jobs.find((job) => job.id === id)!;
}

async function probe(context: JobContext, job: FinishedJob): Promise<Measure[]> {
  return [...await probeNetworks(context, job, () => true), probeStencils(context.system)];
}

async function probeNetworks(
  context: JobContext,
  job: FinishedJob,
  isWanted: (subject: string) => boolean,
): Promise<Measure[]> {
  const measures: Measure[] = [];
  for (const network of await storedNetworks(context, job)) {
    if (!isWanted(qualified("training", network.name))) continue;
    measures.push(...await context.stages.run("one update", () => probeTraining(context, network)));
  }
  return measures;
}

async function measureAgain(
  context: JobContext,
  job: FinishedJob,
  subjects: string[],
  batches: Map<string, number>,
): Promise<Measure[]> {
  const timings = await retime(context, job, subjects, batches);
  return [
    ...Object.entries(timings).flatMap(([subject, times]) => timeMeasures({ subject }, times)),
    ...await probeNetworks(context, job, (subject) => subjects.includes(subject)),
  ];
}

/**
 * The batch with which each contender was fastest in the baseline. A suspect is measured again at that size, or
 * one unlucky choice of the best batch would pass for a slowdown.
 */
function fastestBatches(baseline: Snapshot[], job: string): Map<string, number> {
  const earlier = baseline.flatMap(({ jobs }) => jobs).filter(({ id }) => id === job);
  const batchTimes = earlier.flatMap(({ measures }) => measures).filter(({ batch }) => batch);
  // A later entry replaces an earlier one.
  const slowestFirst = batchTimes.sort((a, b) => b.estimate.value! - a.estimate.value!);
  return new Map(slowestFirst.map(({ subject, batch }) => [subject, batch!]));
}

/** Adds those of the user's models that failed: their night, more than any, needs the label of its commit. */
function withFailedModels(snapshot: Snapshot, requests: StudySettings["models"]): Snapshot {
  const models = requests.map(({ name, path }) =>
    snapshot.models?.find((model) => model.name === name) ??
      { name, file: path, fingerprint: null, repository: revisionOf(dirname(path)) }
  );
  return { ...snapshot, models };
}

import { join } from "node:path";
import { messageOf } from "../../runtime/support/errors.ts";
import type { Model } from "../../surrogate/model.ts";
import { readModel } from "../../surrogate/model_file.ts";
import { finishedJobs } from "../results/job_queries.ts";
import type { FinishedJob, Results } from "../results/results.ts";
import { inJobContext, type JobContext } from "../study/job_context.ts";
import { retime } from "../study/retime.ts";
import type { Reporting, RunOptions } from "../study/run_options.ts";
import { runStudy } from "../study/run_study.ts";
import { modelFileOf, type StudySettings } from "../study/settings.ts";
import { figureName, type Finding, isRegression } from "./finding.ts";
import { addNight, baselineFor, type History, type NightlyRun, readHistory } from "./history.ts";
import { judgeNight } from "./judge_night.ts";
import { probeStencils } from "./probe_stencils.ts";
import { probeTraining } from "./probe_training.ts";
import { type JobSnapshot, type Measure, snapshotOf, timeMeasures } from "./snapshot.ts";
import { NIGHTLY_SAMPLING } from "./steady_times.ts";
import { inWorkFolder } from "./work_folder.ts";

export interface JudgedRun {
  results: Results;
  night: NightlyRun;
  findings: Finding[];
  baseline: NightlyRun[];
  /** As it was before this night. */
  history: History;
}

/** Runs the study with nothing taken from an earlier night, judges it, and adds it to the history in `folder`. */
export function runNight(settings: StudySettings, folder: string, reporting: Reporting): Promise<JudgedRun> {
  return inWorkFolder(folder, async (out) => {
    const options = { ...reporting, out, cacheFolder: join(out, "cache") };
    const results = await runStudy(settings, options);
    const snapshot = snapshotOf(results);
    const jobs = new Map(finishedJobs(results).map((job) => [job.id, job]));
    for (const entry of snapshot.jobs.filter(({ id }) => jobs.has(id))) {
      await reopen(settings, jobs.get(entry.id)!, options, (opened) => complete(entry, opened))
        .catch((error) => entry.error = messageOf(error));
    }
    const history = await readHistory(folder);
    const baseline = baselineFor(snapshot, history);
    const findings = await judgeNight(
      baseline,
      snapshot,
      (id, subjects) => reopen(settings, jobs.get(id)!, options, (opened) => measure(opened, subjects)),
    );
    const night = await addNight(folder, snapshot, !findings.some(isRegression));
    return { results, night, findings, baseline, history };
  });
}

interface OpenJob {
  context: JobContext;
  job: FinishedJob;
  model: Model;
}

function reopen<T>(
  settings: StudySettings,
  job: FinishedJob,
  options: RunOptions,
  work: (opened: OpenJob) => Promise<T>,
): Promise<T> {
  const sameEngine = { ...job, engine: job.device.engine };
  return inJobContext(settings, sameEngine, { ...options, note: undefined }, async (context) => {
    return await work({
      context,
      job,
      model: await readModel(join(options.out, modelFileOf(settings, job, "denseed"))),
    });
  });
}

/** Puts steadier times in place of the study's, and adds the probes. */
async function complete(entry: JobSnapshot, opened: OpenJob): Promise<void> {
  const fresh = await measure(opened, [...opened.job.contenders.map(({ id }) => id), "training"]);
  const measures = new Map(entry.measures.map((measure) => [figureName(measure), measure]));
  for (const measure of [...fresh, probeStencils(opened.context.system)]) {
    measures.set(figureName(measure), { ...measures.get(figureName(measure)), ...measure });
  }
  entry.measures = [...measures.values()];
}

/** `subjects` are contenders' ids, or `training`. */
async function measure({ context, job, model }: OpenJob, subjects: string[]): Promise<Measure[]> {
  const timings = await retime({ ...context, sampling: NIGHTLY_SAMPLING }, job, subjects);
  return [
    ...Object.entries(timings).flatMap(([subject, times]) => timeMeasures({ subject }, times)),
    ...subjects.includes("training")
      ? await context.stages.run("one update", () => probeTraining(context, model))
      : [],
  ];
}

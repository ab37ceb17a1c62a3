import { accuracyFront, type Metric, metricOf } from "../accuracy/accuracy.ts";
import { finiteOrNull, median } from "../statistics.ts";
import type {
  ContenderResult,
  FinishedJob,
  FiniteOrNull,
  JobResult,
  NetworkRecord,
  Results,
  Workload,
} from "./results.ts";

export function finishedJobs(results: Results): FinishedJob[] {
  return results.jobs.filter((job) => job.status === "done");
}

/** Whether the job finished with every one of its surrogates. */
export function isComplete(job: JobResult): boolean {
  return job.status === "done" && !job.failures?.length;
}

/** Our networks in a job, also in results of release 0.1.0, which knew only DenseED. */
export function networksOf({ networks, model, uncertainty }: FinishedJob): NetworkRecord[] {
  if (networks || !model) return networks ?? [];
  return [{
    ...model,
    name: "denseed",
    contender: "network",
    ensemble: uncertainty && "ensemble",
    uncertainty,
  }];
}

/** The median valid time in a chaotic system, and else the median MSE. */
export function accuracyOf(job: FinishedJob, contender: ContenderResult): FiniteOrNull {
  return contender.scores[metricOf(job.about)].median;
}

/** The timed contenders that no other beats on both time and accuracy, from the fastest on. */
export function paretoFront(job: FinishedJob, workload: Workload): ContenderResult[] {
  return accuracyFront(
    metricOf(job.about),
    job.contenders.filter(({ timings }) => timings[workload]),
    ({ timings }) => timings[workload]!.seconds.value ?? Infinity,
  );
}

/** One surrogate's accuracy over the networks of several seeds. Null, for a diverged network, ranks worst. */
export interface SeedSpread {
  system: string;
  engine: string;
  contender: string;
  metric: Metric;
  seeds: number[];
  values: FiniteOrNull[];
  median: FiniteOrNull;
  min: FiniteOrNull;
  max: FiniteOrNull;
}

/** Empty unless some system has more than one seed on an engine. */
export function seedSpread(results: Results): SeedSpread[] {
  const rows = finishedJobs(results).flatMap((job) =>
    job.contenders.filter(({ role }) => role === "network" || role === "ensemble")
      .map((contender) => ({ job, contender }))
  );
  const groups = Map.groupBy(
    rows,
    ({ job, contender }) => JSON.stringify([job.system, job.engine, contender.id]),
  );
  return [...groups.values()].filter((group) => group.length > 1).map((group) => {
    const [{ job, contender }] = group;
    const values = group.map((row) => accuracyOf(row.job, row.contender));
    const ranked = values.map((value) => value ?? Infinity);
    return {
      system: job.system,
      engine: job.device.engine,
      contender: contender.id,
      metric: metricOf(job.about),
      seeds: group.map((row) => row.job.seed),
      values,
      median: finiteOrNull(median(values)),
      min: finiteOrNull(Math.min(...ranked)),
      max: finiteOrNull(Math.max(...ranked)),
    };
  });
}

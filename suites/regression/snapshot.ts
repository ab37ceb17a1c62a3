// The part of a run that is judged and kept in a history. Release 0.1.0 wrote none of the optional keys.
import { validCorrelationOf } from "../accuracy/accuracy.ts";
import type {
  ContenderFailure,
  ContenderResult,
  FinishedJob,
  Host,
  JobResult,
  ModelSource,
  NetworkRecord,
  Provenance,
  Results,
  Timings,
} from "../results/results.ts";
import { finishedJobs, networksOf } from "../results/job_queries.ts";
import { qualified } from "../study/network_names.ts";
import {
  answerReading,
  casesReading,
  divergedReading,
  type Measure,
  type Reading,
  timeReading,
  valueReading,
} from "./measure.ts";
import type { Quantity } from "./quantities.ts";

export interface Snapshot extends Provenance {
  created: string;
  jobs: JobSnapshot[];
  /** The user's own models, or files of predictions. */
  models?: TrackedModel[];
}

export interface TrackedModel extends Pick<ModelSource, "file" | "repository"> {
  name: string;
  /** Null for a model that failed. */
  fingerprint: string | null;
}

export interface JobSnapshot {
  id: string;
  /** Null if the job finished. */
  error: string | null;
  /** Accuracy can be compared where this is equal. */
  test: string;
  /** Times can be compared where this is equal. */
  hardware: string;
  measures: Measure[];
  failures?: FailedSubject[];
  warnings?: string[];
}

/** A contender that failed. */
interface FailedSubject {
  subject: string;
  error: string;
  traceback?: string;
}

type About = Pick<Measure, "subject" | "trained" | "rung">;

export function snapshotOf(results: Results): Snapshot {
  const { created, version, commit, dirty, machine, settings } = results;
  const jobs = results.jobs.map((job) => jobSnapshot(job, settings.profile === "custom"));
  return { created, version, commit, dirty, machine, jobs, models: trackedModels(results) };
}

function trackedModels(results: Results): TrackedModel[] {
  const models = new Map<string, TrackedModel>();
  for (const { label: name, source } of finishedJobs(results).flatMap(({ contenders }) => contenders)) {
    if (!source) continue;
    const { file, fingerprint, repository } = source;
    models.set(name, { name, file, fingerprint, repository });
  }
  return [...models.values()];
}

/** `isFromFiles` says that the truth and the predictions are the user's own trajectories. */
function jobSnapshot(job: JobResult, isFromFiles: boolean): JobSnapshot {
  const failures = job.failures?.map(failureOf);
  if (job.status !== "done") {
    return { id: job.id, error: job.error, test: "", hardware: "", measures: [], failures };
  }
  const { engine, name, threads } = job.device;
  const device = name === job.machine.cpu ? engine : `${engine} on ${name}`;
  return {
    id: job.id,
    error: null,
    test: testOf(job, isFromFiles),
    hardware: `${hardwareOf(job.machine)}; ${device}, threads: ${threads}`,
    measures: isFromFiles ? fileMeasures(job) : studyMeasures(job),
    failures,
    warnings: job.warnings?.map(({ message }) => message),
  };
}

export function failureOf({ id, stage, error, traceback }: ContenderFailure): FailedSubject {
  return { subject: id, error: `in ${stage}. ${error}`, traceback: traceback ?? undefined };
}

function testOf(job: FinishedJob, isFromFiles: boolean): string {
  const { cases, steps } = persistenceOf(job)?.scores ?? {};
  const { inputFrames = 1, length, lengthY, dt } = job.about;
  const validCorrelation = validCorrelationOf(job.about);
  const rounded = (value: number) => Number(value.toPrecision(6));
  const lengths = (lengthY ? [length, lengthY] : [length]).map(rounded).join(" × ");
  return [
    `${cases} cases of ${steps} steps from states ${job.truth.casesKey.slice(0, 8)}`,
    inputFrames > 1 && `after ${inputFrames} given frames`,
    // The key of our own cases covers the parameters, and that of a file's only its numbers.
    isFromFiles && `at length ${lengths} and Δt ${rounded(dt)}`,
    // Release 0.1.0 had only the default, and did not name it.
    validCorrelation !== validCorrelationOf({}) && `valid to a correlation of ${validCorrelation}`,
  ].filter(Boolean).join(" ");
}

/** "Nothing changes", which is scored on the whole test and depends on the truth alone. */
function persistenceOf({ contenders }: FinishedJob): ContenderResult | undefined {
  return contenders.find(({ role }) => role === "persistence");
}

/** The host's name is left out, since CI runners and cluster nodes of one kind have many names. */
export function hardwareOf({ cpu, cores, platform }: Host): string {
  return `${cpu}, ${cores} cores, ${platform}`;
}

/** Leaves out what the run does not have, which the comparison then finds missing. */
function measuresOf(about: About, readings: Partial<Record<Quantity, Reading | null>>): Measure[] {
  return Object.entries(readings).flatMap(([quantity, reading]) =>
    reading ? [{ ...about, quantity: quantity as Quantity, ...reading }] : []
  );
}

function contenderMeasures({ id, role, scores, stability, timings }: ContenderResult): Measure[] {
  const about = {
    subject: id,
    trained: ["network", "ensemble", "user"].includes(role),
    rung: role === "solver",
  };
  const accuracy = measuresOf(about, {
    mse: casesReading(scores.mse),
    ese: casesReading(scores.ese),
    validTime: casesReading(scores.validTime),
    spectrumError: scores.spectrumError === undefined ? null : valueReading(scores.spectrumError),
    diverged: divergedReading(scores),
    longSpectrumError: stability && valueReading(stability.spectrumError),
    longDiverged: stability && divergedReading(stability),
  });
  return [...accuracy, ...timeMeasures(about, timings)];
}

export function timeMeasures(about: About, { single, batch }: Timings): Measure[] {
  return measuresOf(about, {
    single: single && timeReading(single),
    batch: batch && { ...timeReading(batch), batch: batch.cases },
  });
}

function studyMeasures(job: FinishedJob): Measure[] {
  const { ownError } = job.truth;
  return [
    ...job.contenders.flatMap(contenderMeasures),
    ...networksOf(job).flatMap(networkMeasures),
    ...measuresOf({ subject: "truth" }, { ownError: ownError && valueReading(ownError.mse) }),
  ];
}

function networkMeasures({ name, ensemble, uncertainty, training }: NetworkRecord): Measure[] {
  const lastPoint = training?.curve.findLast(({ phase }) => phase === "train");
  const residual = measuresOf({ subject: qualified("training", name) }, {
    residual: lastPoint && valueReading(lastPoint.residual),
  });
  if (!ensemble || !uncertainty) return residual;
  const coverage = uncertainty.scaled.coverage.mean;
  const band = measuresOf({ subject: ensemble, trained: true }, {
    crps: casesReading(uncertainty.scaled.crps),
    coverageGap: valueReading(coverage === null ? null : Math.abs(coverage - 0.95)),
    divergedDraws: valueReading(uncertainty.divergedDraws),
  });
  return [...band, ...residual];
}

/**
 * Of trajectories from files, only the user's are judged, and the solvers that `--seconds` adds are not. Two truths
 * may start from the same states and then part, which the errors of "Nothing changes" show.
 */
function fileMeasures(job: FinishedJob): Measure[] {
  const motion = persistenceOf(job)?.scores.mse.perCase.map((error) => error ?? 0);
  return [
    ...job.contenders.filter(({ role }) => role === "user").flatMap(contenderMeasures),
    ...measuresOf({ subject: "truth" }, { motion: motion && answerReading({ "the truth": motion }) }),
  ];
}

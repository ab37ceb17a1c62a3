// The part of a run that is judged and kept in a history: its figures with the evidence for them.
import type {
  ContenderResult,
  Estimate,
  FinishedJob,
  FiniteOrNull,
  Host,
  Provenance,
  RawTimes,
  Results,
  Summary,
  Timings,
} from "../results/results.ts";
import { medianEstimate } from "../statistics.ts";
import type { Quantity } from "./quantities.ts";
import { fastestOfGroups } from "./steady_times.ts";

export interface Snapshot extends Provenance {
  created: string;
  jobs: JobSnapshot[];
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
}

export interface Measure {
  /** A contender's id, `truth` or `training`. */
  subject: string;
  quantity: Quantity;
  estimate: Estimate;
  evidence: Evidence;
  trained?: boolean;
  /** A rung of the ladder, which each run chooses anew. */
  rung?: boolean;
}

export type Evidence =
  | { kind: "figure" }
  | { kind: "cases"; values: FiniteOrNull[] }
  | { kind: "diverged"; cases: number[] }
  /** The fastest of each group of samples. */
  | { kind: "time" } & RawTimes
  /** Numbers that must stay as they are, whichever way they move. */
  | { kind: "answer"; parts: Record<string, FiniteOrNull[]> };

export type Reading = Pick<Measure, "estimate" | "evidence">;
type About = Pick<Measure, "subject" | "trained" | "rung">;

export function snapshotOf({ created, version, commit, dirty, machine, jobs }: Results): Snapshot {
  const snapshots = jobs.map((job): JobSnapshot => {
    if (job.status !== "done") return { id: job.id, error: job.error, test: "", hardware: "", measures: [] };
    const { cases, steps } = job.contenders[0]?.scores ?? {};
    const { engine, name, threads } = job.device;
    return {
      id: job.id,
      error: null,
      test: `${cases} cases of ${steps} steps from states ${job.truth.casesKey.slice(0, 8)}`,
      hardware: `${hardwareOf(job.machine)}; ${engine}${name === job.machine.cpu ? "" : ` on ${name}`}, ` +
        `threads: ${threads}`,
      measures: [...job.contenders.flatMap(contenderMeasures), ...jobMeasures(job)],
    };
  });
  return { created, version, commit, dirty, machine, jobs: snapshots };
}

/** The host's name is left out: runners and cluster nodes of one kind come under many. */
export function hardwareOf({ cpu, cores, platform }: Host): string {
  return `${cpu}, ${cores} cores, ${platform}`;
}

export function timeReading(...measurements: RawTimes[]): Reading {
  const fastest = fastestOfGroups(...measurements);
  return { estimate: medianEstimate(fastest.samples), evidence: { kind: "time", ...fastest } };
}

export function exactly(value: FiniteOrNull): Estimate {
  return { value, low: null, high: null };
}

function figureReading(value: FiniteOrNull): Reading {
  return { estimate: exactly(value), evidence: { kind: "figure" } };
}

function casesReading({ median, medianInterval: [low, high], perCase }: Summary): Reading {
  return { estimate: { value: median, low, high }, evidence: { kind: "cases", values: perCase } };
}

function divergedReading(
  { diverged, divergedCases }: { diverged: number; divergedCases: number[] },
): Reading {
  return { estimate: exactly(diverged), evidence: { kind: "diverged", cases: divergedCases } };
}

/** Leaves out what the run does not have, which the comparison then finds missing. */
function measuresOf(
  about: About,
  readings: Partial<Record<Quantity, Reading | null>>,
): Measure[] {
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
    spectrumError: scores.spectrumError === undefined ? null : figureReading(scores.spectrumError),
    diverged: divergedReading(scores),
    longSpectrumError: stability && figureReading(stability.spectrumError),
    longDiverged: stability && divergedReading(stability),
  });
  return [...accuracy, ...timeMeasures(about, timings)];
}

export function timeMeasures(about: About, { single, batch }: Timings): Measure[] {
  return measuresOf(about, { single: single && timeReading(single), batch: batch && timeReading(batch) });
}

function jobMeasures({ truth, model, uncertainty }: FinishedJob): Measure[] {
  const lastPoint = model?.training?.curve.findLast(({ phase }) => phase === "train");
  const coverage = uncertainty?.scaled.coverage.mean ?? null;
  return [
    ...measuresOf({ subject: "ensemble", trained: true }, {
      crps: uncertainty && casesReading(uncertainty.scaled.crps),
      coverageGap: uncertainty && figureReading(coverage === null ? null : Math.abs(coverage - 0.95)),
      divergedDraws: uncertainty && figureReading(uncertainty.divergedDraws),
    }),
    ...measuresOf({ subject: "training" }, { residual: lastPoint && figureReading(lastPoint.residual) }),
    ...measuresOf({ subject: "truth" }, { ownError: truth.ownError && figureReading(truth.ownError.mse) }),
  ];
}

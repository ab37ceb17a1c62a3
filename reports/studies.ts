import { asError, metricOf } from "../suites/accuracy/accuracy.ts";
import { accuracyOf, finishedJobs } from "../suites/results/job_queries.ts";
import type {
  ContenderResult,
  FinishedJob,
  Results,
  Role,
  Verdict,
  Workload,
} from "../suites/results/results.ts";
import { counted } from "./numbers.ts";

/** One system on one engine in one run: the unit that gets a verdict. */
export interface Study {
  run: Results;
  /** From 1, in the order in which the runs were given. */
  runNumber: number;
  /** A job for each training seed. */
  seeds: FinishedJob[];
  /** The seed whose network is of median accuracy, or the worse of the middle two. */
  job: FinishedJob;
  /** The engine and, among several runs, the run. */
  place: string;
  /** The system's title, with the place if there is more than one. */
  name: string;
}

export const WORKLOADS: Workload[] = ["single", "batch"];

/** Grouped by system, in the order of first appearance. */
export function studiesOf(runs: Results[]): Study[] {
  const several = runs.length > 1 || runs[0].settings.engines.length > 1;
  const studies = runs.flatMap((run, index) => {
    const groups = Map.groupBy(finishedJobs(run), (job) => JSON.stringify([job.system, job.engine]));
    return [...groups.values()].map((seeds): Study => {
      const job = seeds.toSorted((a, b) => networkError(a) - networkError(b))[seeds.length >> 1];
      const engine = job.device.engine + (job.device.software ? " on a software GPU" : "");
      const place = runs.length > 1 ? `run ${index + 1}, ${engine}` : engine;
      const name = several || job.device.software ? `${job.about.title} (${place})` : job.about.title;
      return { run, runNumber: index + 1, seeds, job, place, name };
    });
  });
  return bySystem(studies).flat();
}

export function bySystem(studies: Study[]): Study[][] {
  return [...Map.groupBy(studies, ({ job }) => job.system).values()];
}

function networkError(job: FinishedJob): number {
  const [network] = withRole(job, "network");
  return network ? asError(metricOf(job.about), accuracyOf(job, network)) : Infinity;
}

/** In the order of `roles`. */
export function withRole(job: FinishedJob, ...roles: Role[]): ContenderResult[] {
  return roles.flatMap((role) => job.contenders.filter((contender) => contender.role === role));
}

export function contenderById(job: FinishedJob, id: string | null | undefined): ContenderResult | undefined {
  return job.contenders.find((contender) => contender.id === id);
}

export function verdictOn(
  job: FinishedJob,
  { id }: ContenderResult,
  workload: Workload,
): Verdict | undefined {
  return job.verdicts.find((verdict) => verdict.surrogate === id && verdict.workload === workload);
}

/** The processor or adapter that `engine` used. A GPU job runs its float64 solvers on the CPU. */
export function hardwareOf({ device, machine }: FinishedJob, engine: string | null = device.engine): string {
  if (isCpuEngine(engine)) return `${machine.cpu}, ${counted(device.threads, "thread")}`;
  return device.software && !/software/i.test(device.name) ? `software GPU ${device.name}` : device.name;
}

/** A user's own model, whose engine is null, runs on the CPU too. */
export function isCpuEngine(engine: string | null): boolean {
  return engine === null || engine === "native" || engine === "wasm";
}

/** Whether a valid time is merely the length of the test, and so a lower bound. */
export function lastsToTheEnd({ about, contenders }: FinishedJob, validTime: number | null): boolean {
  return about.chaotic && validTime !== null && validTime > (contenders[0].scores.steps - 0.25) * about.dt;
}

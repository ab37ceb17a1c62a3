import { asError, metricOf } from "../suites/accuracy/accuracy.ts";
import { withOutcomes } from "../suites/cost/released_verdicts.ts";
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
  /** The seed whose first network is of median accuracy, or the worse of the middle two. */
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
  const shared = sharedModelIds(runs);
  const studies = runs.flatMap((run, index) => {
    const jobs = finishedJobs(run).map(withOutcomes).map((job) => withNumberedModels(job, index + 1, shared));
    const groups = Map.groupBy(jobs, (job) => JSON.stringify([job.system, job.engine]));
    return [...groups.values()].map((seeds): Study => {
      const job = seeds.toSorted((a, b) => networkError(a) - networkError(b))[seeds.length >> 1];
      const engine = job.device.engine + (job.device.software ? " on a software GPU" : "");
      // Our engine had no part in trajectories that were made elsewhere.
      const where = run.settings.profile === "custom" && !job.device.software ? [] : [engine];
      const place = [...runs.length > 1 ? [`run ${index + 1}`] : [], ...where].join(", ");
      const name = several || job.device.software ? `${job.about.title} (${place})` : job.about.title;
      return { run, runNumber: index + 1, seeds, job, place, name };
    });
  });
  return bySystem(studies).flat();
}

/** The ids of the user's models that occur in more than one run. */
function sharedModelIds(runs: Results[]): Set<string> {
  const ids = runs.flatMap((
    run,
  ) => [...new Set(finishedJobs(run).flatMap((job) => withRole(job, "user")).map(({ id }) => id))]);
  return new Set(ids.filter((id, i) => ids.indexOf(id) !== i));
}

/** Two models are often both called `prediction.npy`. Their run's number tells them apart. */
function withNumberedModels(job: FinishedJob, runNumber: number, shared: Set<string>): FinishedJob {
  const suffix = ` (run ${runNumber})`;
  const idOf = (id: string) => shared.has(id) ? id + suffix : id;
  const renamed = <Example extends { predictions: { contender: string }[] }>(example: Example): Example => ({
    ...example,
    predictions: example.predictions.map((each) => ({ ...each, contender: idOf(each.contender) })),
  });
  const targets = Object.entries(job.ladder?.targets ?? {}).map(([id, target]) => [idOf(id), target]);
  return {
    ...job,
    contenders: job.contenders.map((each) =>
      shared.has(each.id) ? { ...each, id: idOf(each.id), label: each.label + suffix } : each
    ),
    ladder: job.ladder && { ...job.ladder, targets: Object.fromEntries(targets) },
    verdicts: job.verdicts.map((verdict) => ({ ...verdict, surrogate: idOf(verdict.surrogate) })),
    examples: { views: job.examples.views.map(renamed), profiles: job.examples.profiles.map(renamed) },
  };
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

/** The solver that a surrogate was set against, unless the verdict is withheld. */
export function matchOf(
  job: FinishedJob,
  surrogate: ContenderResult,
  workload: Workload,
): ContenderResult | undefined {
  const verdict = verdictOn(job, surrogate, workload);
  return verdict?.outcome === "withheld" ? undefined : contenderById(job, verdict?.solver);
}

/** The processor or adapter that `engine` used. A GPU job runs its float64 solvers on the CPU. */
export function hardwareOf({ device, machine }: FinishedJob, engine: string | null = device.engine): string {
  if (isCpuEngine(engine)) return `${machine.cpu}, ${counted(device.threads, "thread")}`;
  return device.software && !/software/i.test(device.name) ? `software GPU ${device.name}` : device.name;
}

/** A user's own model has no engine of ours, and counts as the CPU unless it names its device. */
export function isCpuEngine(engine: string | null): boolean {
  return engine === null || engine === "native" || engine === "wasm";
}

import type { ContenderResult, FinishedJob, Workload } from "../suites/results/results.ts";
import { hardwareOf, matchOf, type Study, withRole } from "./studies.ts";

/** A contender on the hardware that it really ran on, which for a GPU job's solver may be the CPU. */
export interface PlacedContender {
  job: FinishedJob;
  runNumber: number;
  contender: ContenderResult;
  hardware: string;
}

/** The surrogates, the solver that matches the first of them on each of its engines, and the paper's baseline. */
export function placedContendersOf(studies: Study[], workloads: Workload[]): PlacedContender[] {
  const placed = studies.flatMap(({ job, runNumber }) => {
    const surrogates = withRole(job, "user", "network", "ensemble");
    const matches = workloads.map((workload) =>
      surrogates[0] && matchOf(job, surrogates[0], workload)?.label
    );
    const solvers = withRole(job, "solver").filter(({ label }) => matches.includes(label));
    return [...surrogates, ...solvers, ...withRole(job, "paper-solver")]
      .filter(({ timings }) => workloads.some((workload) => timings[workload]?.seconds.value))
      .map((contender) => {
        const hardware = contender.timings.single?.selfReported
          ? "self-reported"
          : deviceNamedBy(contender) ?? hardwareOf(job, contender.engine);
        return { job, runNumber, contender, hardware };
      });
  });
  // Each job of a run times the CPU's solvers again.
  const same = ({ runNumber, contender, hardware }: PlacedContender) =>
    JSON.stringify([runNumber, contender.id, contender.engine, hardware]);
  return [...Map.groupBy(placed, same).values()].map(([first]) => first);
}

/** The accelerator on which a user's model says that it ran. */
function deviceNamedBy({ source }: ContenderResult): string | undefined {
  const device = source?.facts?.device;
  return device && device.kind !== "cpu" ? device.name : undefined;
}

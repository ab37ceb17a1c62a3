// What a report says of the surrogates that saw a solver's trajectories.
import { networksOf } from "../../suites/results/job_queries.ts";
import type { ContenderResult, FinishedJob } from "../../suites/results/results.ts";
import type { DataRecord } from "../../surrogate/training/training_data.ts";
import { counted, duration } from "../numbers.ts";

/** Nothing for a surrogate that saw none, or of which that is not known. */
export function dataSeenBy(job: FinishedJob, { id, source }: ContenderResult): DataRecord | undefined {
  const network = networksOf(job).find(({ contender, ensemble }) => contender === id || ensemble === id);
  return network?.training?.data ?? source?.data;
}

export function extentOf({ cases, steps }: DataRecord): string {
  return `${counted(cases, "run")} of ${counted(steps, "step")}`;
}

export function dataSentences(data: DataRecord): string {
  const { origin, source, seconds, heldOut } = data;
  const cost = seconds === null ? "" : ` in ${duration(seconds)}`;
  const made = origin === "solver"
    ? `, made by ${source}${cost}`
    : ` from ${source}${cost && `, made${cost} by the user's own account`}`;
  const apart = heldOut?.removedCases
    ? `Left out, for overlapping test or selection cases: ${counted(heldOut.removedCases, "run")}.`
    : "No test or selection case is among them.";
  return `Its data were ${extentOf(data)}${made}. ${apart}`;
}

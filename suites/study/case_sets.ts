import type { CaseSet } from "../accuracy/roll_out.ts";
import { type CaseRequest, groundTruth } from "../accuracy/truth.ts";
import type { JobContext } from "./job_context.ts";

export interface CaseSets {
  test: CaseSet;
  /** Separate cases, on which solver settings are chosen. */
  selection: CaseSet;
}

/** Cases with `truthSteps` frames of truth, of which the job's usual number are scored. */
export async function caseSetOf(
  context: JobContext,
  set: CaseRequest["set"],
  cases: number,
  truthSteps: number,
): Promise<CaseSet> {
  const { settings: { seed }, system, sizes: { batch, steps }, truthTarget, cache, stages } = context;
  const request = { seed, set, cases, steps: truthSteps, batch };
  const truth = await stages.run(
    `truth of the ${set} cases`,
    (tick) => groundTruth(system, truthTarget, cache, request, tick),
  );
  return { system, truth, cases, steps, batch };
}

export function firstCases(caseSet: CaseSet, cases: number): CaseSet {
  return { ...caseSet, cases: Math.min(caseSet.cases, cases) };
}

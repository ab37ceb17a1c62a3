import { testStates } from "../../solvers/truth/test_states.ts";
import { stateSize } from "../../systems/system.ts";
import type { CaseSet, Truth } from "../accuracy/roll_out.ts";
import { type CaseRequest, groundTruth, type StudyTruth } from "../accuracy/truth.ts";
import type { ComparisonSetup } from "../cost/equal_accuracy.ts";
import type { JobContext } from "./job_context.ts";
import { MORE_SELECTION } from "./profiles.ts";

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
): Promise<CaseSet & { truth: StudyTruth }> {
  const { settings: { seed }, system, sizes: { batch, steps, refinedCases }, truthTarget, cache, stages } =
    context;
  const request = { seed, set, cases, steps: truthSteps, batch, refinedCases };
  const truth = await stages.run(
    `truth of the ${set} cases`,
    (tick) => groundTruth(system, truthTarget, cache, request, tick),
  );
  const otherStates = (cases: number) => testStates(system, truthTarget, { seed, set: "stability", cases });
  return { system, truth: { ...truth, otherStates }, cases, steps, batch };
}

/** A larger selection set, for a verdict that hangs on the choice of solver. A smoke run has none. */
export function moreSelectionOf(context: JobContext, pastFrames: number): ComparisonSetup["moreSelection"] {
  const { settings, sizes } = context;
  if (settings.profile === "smoke") return undefined;
  const cases = MORE_SELECTION * sizes.selectionCases;
  return {
    cases,
    open: async () =>
      startingLater(await caseSetOf(context, "selection", cases, pastFrames + sizes.steps), pastFrames),
  };
}

export function firstCases(caseSet: CaseSet, cases: number): CaseSet {
  return { ...caseSet, cases: Math.min(caseSet.cases, cases) };
}

/** The same cases, started `pastFrames` frames later. The frames before that are handed over, and never scored. */
export function startingLater(caseSet: CaseSet, pastFrames: number): CaseSet {
  if (pastFrames === 0) return caseSet;
  const truth: Truth = {
    otherStates: caseSet.truth.otherStates,
    past: (firstCase, cases) => readFrames(caseSet, { firstCase, cases, firstFrame: 0, count: pastFrames }),
    initial: (firstCase, cases) =>
      readFrames(caseSet, { firstCase, cases, firstFrame: pastFrames, count: 1 }),
    read: (caseIndex, firstFrame, frames) => caseSet.truth.read(caseIndex, pastFrames + firstFrame, frames),
  };
  return { ...caseSet, truth };
}

/** `count` frames of some cases from `firstFrame` on, which may be 0, as `[case, frame, field, (y,) x]`. */
export async function readFrames(
  { system, truth }: CaseSet,
  { firstCase, cases, firstFrame, count }: Record<"firstCase" | "cases" | "firstFrame" | "count", number>,
): Promise<Float64Array> {
  const size = stateSize(system);
  const values = new Float64Array(cases * count * size);
  for (let slot = 0; slot < cases; slot++) {
    for (let i = 0; i < count; i++) {
      const frame = firstFrame + i;
      const state =
        await (frame === 0 ? truth.initial(firstCase + slot, 1) : truth.read(firstCase + slot, frame, 1));
      values.set(state, (slot * count + i) * size);
    }
  }
  return values;
}

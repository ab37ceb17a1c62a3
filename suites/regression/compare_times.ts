import { finiteOrNull, median, ratioEstimate } from "../statistics.ts";
import type { Outcome } from "./finding.ts";
import { holm, mannWhitney } from "./mann_whitney.ts";
import { QUANTITIES } from "./quantities.ts";
import { exactly, isSelfReported, type Measure } from "./measure.ts";

/** The chance of any false alarm that a run's timing verdicts may have together. */
const ALPHA = 0.01;
/** A slowdown with less than this chance of being luck is worth measuring again. */
const SUSPICION = 0.05;
/** A run counts as crowded by other work if its ratio of the traffic load to the FMA load is this much above another's. */
const CROWDED = 1.1;

/** Each sample divided by the reference load that was timed beside it. Empty for a self-reported time. */
export function relativeTimes({ evidence }: Measure, load: "fmaLoad" | "trafficLoad" = "fmaLoad"): number[] {
  if (evidence.kind !== "time") return [];
  return evidence[load].map((seconds, i) => evidence.samples[i] / seconds).filter(Number.isFinite);
}

/** Leaves out crowded runs, whose slow times would hide a real slowdown. */
export function leastCrowded(runs: Measure[]): Measure[] {
  const crowding = runs.map((run) => median(relativeTimes(run)) / median(relativeTimes(run, "trafficLoad")));
  return runs.filter((_, i) => !(crowding[i] > CROWDED * Math.min(...crowding)));
}

/**
 * A slower clock slows both reference loads, and other work on the same core slows mostly the traffic load. A busy
 * machine slows a contender by something between the two, so only a slowdown against both can be due to the code.
 *
 * Never more than `suspect`: only `raiseSlowdowns` knows how many comparisons were made.
 */
export function compareTimes(baseline: Measure[], candidate: Measure): Outcome {
  const runs = leastCrowded(baseline);
  const [least] = QUANTITIES[candidate.quantity].least;
  if (isSelfReported(candidate) || runs.every(isSelfReported)) {
    const ratio = candidate.estimate.value! / median(runs.map(({ estimate }) => estimate.value));
    return { status: "not judged", ratio: exactly(finiteOrNull(ratio)), note: "it is self-reported" };
  }
  const [fma, traffic] = (["fmaLoad", "trafficLoad"] as const).map((load) => {
    const before = runs.flatMap((run) => relativeTimes(run, load));
    const after = relativeTimes(candidate, load);
    const ratio = ratioEstimate(after, before);
    const chance = mannWhitney(after, before);
    const faster = ratio.high! < 1 / least && mannWhitney(before, after) < ALPHA;
    return { ratio, chance, slower: ratio.value! > least && chance < SUSPICION, faster };
  });
  const { ratio } = fma;
  const earlierBatch = runs.at(-1)!.batch ?? candidate.batch;
  const note = earlierBatch === candidate.batch
    ? undefined
    : `the batch was ${earlierBatch}, and is ${candidate.batch}`;
  if (!fma.slower) {
    return { status: fma.faster && traffic.faster ? "improved" : "unchanged", ratio, chance: 1, note };
  }
  return traffic.slower
    ? { status: "suspect", ratio, chance: Math.max(fma.chance, traffic.chance), note }
    : { status: "suspect", ratio, chance: 1, note: "the machine was crowded" };
}

/** Turns each suspect that survives the correction for the number of comparisons into a regression. */
export function raiseSlowdowns(outcomes: Outcome[]): void {
  const tested = outcomes.filter(({ chance }) => chance !== undefined);
  holm(tested.map(({ chance }) => chance!)).forEach((corrected, i) => {
    if (tested[i].status === "suspect" && corrected < ALPHA) tested[i].status = "regressed";
  });
}

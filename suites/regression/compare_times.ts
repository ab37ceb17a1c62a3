import { median, ratioEstimate } from "../statistics.ts";
import type { Outcome } from "./finding.ts";
import { holm, mannWhitney } from "./mann_whitney.ts";
import { QUANTITIES } from "./quantities.ts";
import type { Measure } from "./snapshot.ts";

/** The chance of any false alarm that a run's timing verdicts may have together. */
const ALPHA = 0.01;
/** Enough to be worth measuring again. */
const SUSPICION = 0.05;
/** A run whose traffic load was this much slower than another's, beside the multiply-adds, had neighbours. */
const CROWDED = 1.1;

/** Each sample in units of a fixed load beside it. Empty for a self-reported time. */
export function calibrated({ evidence }: Measure, load: "fmaLoad" | "trafficLoad" = "fmaLoad"): number[] {
  if (evidence.kind !== "time") return [];
  return evidence[load].map((seconds, i) => evidence.samples[i] / seconds).filter(Number.isFinite);
}

/** Crowded runs would raise the bar. */
export function leastCrowded(runs: Measure[]): Measure[] {
  const crowding = runs.map((run) => median(calibrated(run)) / median(calibrated(run, "trafficLoad")));
  return runs.filter((_, i) => !(crowding[i] > CROWDED * Math.min(...crowding)));
}

/**
 * A slower clock slows both loads, and a neighbour on the same core mostly the traffic load. What a machine does to
 * a contender lies between the two, so only a slowdown against both can be the code's.
 *
 * Never more than `suspect`: only `raiseSlowdowns` knows how many comparisons were made.
 */
export function compareTimes(baseline: Measure[], candidate: Measure): Outcome {
  const runs = leastCrowded(baseline);
  const [least] = QUANTITIES[candidate.quantity].least;
  if (!calibrated(candidate).length || !runs.some((run) => calibrated(run).length)) {
    return { status: "not judged", note: "it was not measured beside the reference loads" };
  }
  const [fma, traffic] = (["fmaLoad", "trafficLoad"] as const).map((load) => {
    const before = runs.flatMap((run) => calibrated(run, load));
    const after = calibrated(candidate, load);
    const ratio = ratioEstimate(after, before);
    const chance = mannWhitney(after, before);
    const faster = ratio.high! < 1 / least && mannWhitney(before, after) < ALPHA;
    return { ratio, chance, slower: ratio.value! > least && chance < SUSPICION, faster };
  });
  const { ratio } = fma;
  if (!fma.slower) {
    return { status: fma.faster && traffic.faster ? "improved" : "unchanged", ratio, chance: 1 };
  }
  return traffic.slower
    ? { status: "suspect", ratio, chance: Math.max(fma.chance, traffic.chance) }
    : { status: "suspect", ratio, chance: 1, note: "the machine was crowded" };
}

/** Turns each suspect that stands the correction for the number of comparisons into a regression. */
export function raiseSlowdowns(outcomes: Outcome[]): void {
  const tested = outcomes.filter(({ chance }) => chance !== undefined);
  holm(tested.map(({ chance }) => chance!)).forEach((corrected, i) => {
    if (tested[i].status === "suspect" && corrected < ALPHA) tested[i].status = "regressed";
  });
}

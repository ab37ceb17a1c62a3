import type { Estimate, FiniteOrNull } from "../results/results.ts";
import { summarise } from "../statistics.ts";
import type { Outcome } from "./finding.ts";
import { QUANTITIES } from "./quantities.ts";
import { exactly, type Measure } from "./measure.ts";

/** One case whose MSE grows by this much is a regression, however many others hide it. */
const LONE_CASE_RATIO = 100;
/** A part of an answer that is smaller than this share of the whole is mostly rounding. */
const NEGLIGIBLE_PART = 1e-3;

/** Judges anything but a time. Unchanged code gives the same bits, so there is no noise to measure again. */
export function compareAccuracy(baseline: Measure, candidate: Measure): Outcome {
  const before = baseline.evidence;
  const after = candidate.evidence;
  if (before.kind === "diverged" && after.kind === "diverged") {
    const fresh = after.cases.filter((index) => !before.cases.includes(index));
    if (fresh.length) return { status: "regressed", note: `newly diverged: ${caseList(fresh)}` };
  }
  const from = baseline.estimate.value;
  const to = candidate.estimate.value;
  if (before.kind === "cases" && after.kind === "cases") {
    return compareCases(before.values, after.values, candidate);
  }
  if (from === null || to === null) return { status: from === to ? "unchanged" : "improved" };
  if (before.kind === "answer" && after.kind === "answer") {
    return compareAnswers(before.parts, after.parts, candidate);
  }
  const { floor, unit } = QUANTITIES[candidate.quantity];
  const ratio = (to + floor) / (from + floor);
  const status = statusOf({ value: ratio, low: ratio, high: ratio }, candidate);
  // The ratio of two counts says less than the counts do.
  return unit ? { status } : { status, ratio: exactly(ratio) };
}

function leastRatio({ quantity, trained }: Measure): number {
  return QUANTITIES[quantity].least[trained ? 1 : 0];
}

/** A change counts when its whole interval lies beyond the least ratio. */
function statusOf({ low, high }: Estimate, measure: Measure): Outcome["status"] {
  const rose = low! > leastRatio(measure);
  const fell = high! < 1 / leastRatio(measure);
  if (!rose && !fell) return "unchanged";
  return rose === Boolean(QUANTITIES[measure.quantity].largerIsBetter) ? "improved" : "regressed";
}

/** Pairs each case with itself, so that how hard the cases are drops out. The ratio is their geometric mean. */
function compareCases(before: FiniteOrNull[], after: FiniteOrNull[], measure: Measure): Outcome {
  const { floor } = QUANTITIES[measure.quantity];
  const scored = [...before.keys()].filter((i) => before[i] !== null);
  const lost = scored.filter((i) => !Number.isFinite(after[i]));
  if (lost.length) return { status: "regressed", note: `no longer has a value: ${caseList(lost)}` };
  if (scored.length === 0) {
    return { status: after.some((value) => value !== null) ? "improved" : "unchanged" };
  }

  const ratioAt = (i: number): number => (after[i]! + floor) / (before[i]! + floor);
  const { mean, meanInterval } = summarise(scored.map((i) => Math.log(ratioAt(i))));
  const [value, low, high] = [mean, ...meanInterval].map((logarithm) => Math.exp(logarithm!));
  const ratio = { value, low, high };
  const status = statusOf(ratio, measure);
  const lone = measure.quantity === "mse" ? scored.filter((i) => ratioAt(i) > LONE_CASE_RATIO) : [];
  if (status === "regressed" || lone.length === 0) return { status, ratio };
  return { status: "regressed", ratio, note: `over ${LONE_CASE_RATIO} times worse: ${caseList(lone)}` };
}

function compareAnswers(
  before: Record<string, FiniteOrNull[]>,
  after: typeof before,
  measure: Measure,
): Outcome {
  const norm = (values: FiniteOrNull[]): number => Math.hypot(...values.map((value) => value ?? NaN));
  const floor = NEGLIGIBLE_PART * norm(Object.values(before).flat());
  const moves = Object.entries(before).map(([name, values]) => {
    const distance = norm(values.map((value, i) => (after[name]?.[i] ?? NaN) - value!));
    return { name, share: Number.isNaN(distance) ? Infinity : distance / Math.max(norm(values), floor) };
  });
  const { name, share } = moves.reduce((a, b) => b.share > a.share ? b : a, { name: "", share: 0 });
  if (!(share > leastRatio(measure) - 1)) return { status: "unchanged" };
  const how = share === Infinity ? "is gone" : `moved by ${Number((100 * share).toPrecision(2))}%`;
  return { status: "changed", note: `${name} ${how}` };
}

function caseList(indices: number[]): string {
  const rest = indices.length > 8 ? ` and ${indices.length - 8} more` : "";
  return `case${indices.length > 1 ? "s" : ""} ${indices.slice(0, 8).join(", ")}${rest}`;
}

// A measure is one number that is judged, such as the network's MSE, with the evidence for it.
import { type FloatArray, range, sum } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import type { Estimate, FiniteOrNull, Summary } from "../results/results.ts";
import { finiteOrNull } from "../statistics.ts";
import type { SampledTimes } from "../timing/timing.ts";
import type { Quantity } from "./quantities.ts";
import { estimateOf, type Times, timesOf } from "./times.ts";

export interface Measure {
  /** A contender's id, or a part of the job such as `truth`, `training` or `stencils`. */
  subject: string;
  quantity: Quantity;
  estimate: Estimate;
  evidence: Evidence;
  /** Of a surrogate, whose scores move more than a solver's when rounding changes. */
  trained?: boolean;
  /** Of a rung of the ladder, which each run chooses anew. */
  rung?: boolean;
  /** For the time of a batch, its cases. */
  batch?: number;
}

/** These names are stored in history files. */
export type Evidence =
  /** The value alone. */
  | { kind: "figure" }
  | { kind: "cases"; values: FiniteOrNull[] }
  | { kind: "diverged"; cases: number[] }
  | { kind: "time" } & Times
  /** Numbers computed from fixed inputs, which nothing but rounding may move. */
  | { kind: "answer"; parts: Record<string, FiniteOrNull[]> };

/** A measure without what it is about. */
export type Reading = Pick<Measure, "estimate" | "evidence" | "batch">;

export function exactly(value: FiniteOrNull): Estimate {
  return { value, low: null, high: null };
}

export function valueReading(value: FiniteOrNull): Reading {
  return { estimate: exactly(value), evidence: { kind: "figure" } };
}

export function casesReading({ median, medianInterval: [low, high], perCase }: Summary): Reading {
  return { estimate: { value: median, low, high }, evidence: { kind: "cases", values: perCase } };
}

export function divergedReading({ divergedCases }: { divergedCases: number[] }): Reading {
  return { estimate: exactly(divergedCases.length), evidence: { kind: "diverged", cases: divergedCases } };
}

export function timeReading(sampled: SampledTimes): Reading {
  return readingOf(timesOf(sampled));
}

export function readingOf(times: Times): Reading {
  return { estimate: estimateOf(times), evidence: { ...times, kind: "time" } };
}

/** A time that the user gave us has no reference loads beside it. */
export function isSelfReported({ evidence }: Measure): boolean {
  return evidence.kind === "time" && evidence.fmaLoad.length === 0;
}

export function answerReading(parts: Record<string, number[]>): Reading {
  const stored = Object.entries(parts).map(([name, values]) => [name, values.map(finiteOrNull)]);
  return {
    estimate: exactly(finiteOrNull(Math.hypot(...Object.values(parts).flat()))),
    evidence: { kind: "answer", parts: Object.fromEntries(stored) },
  };
}

const PROJECTIONS = 8;

/** A tensor as a few random projections, which keep the distance between two tensors roughly as it was. */
export function sketch(name: string, values: FloatArray): number[] {
  const random = new Random(0, "sketch", name);
  return range(PROJECTIONS).map(() =>
    sum(values.map((value) => random.below(2) ? value : -value)) / Math.sqrt(PROJECTIONS)
  );
}

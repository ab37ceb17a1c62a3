// What is kept of a time. Other work on a machine only ever adds time, and comes in bursts, so the fastest of many
// short samples repeats where their median does not. But samples of one process share its memory layout, its compiled
// JavaScript and its cores, and say little about the next process. So a night takes one sample from each of several.
import type { Estimate, RawTimes } from "../results/results.ts";
import { median, medianEstimate } from "../statistics.ts";
import type { SampledTimes } from "../timing/timing.ts";

/** These names are stored in history files. */
export interface Times extends RawTimes {
  /** With this, entry i of every list is the fastest of process i. Without it, all are of one process. */
  plainLoad?: number[];
  /** By process, the share of the processor that other programs took, or 0 if that was small. */
  busy?: number[];
}

/** Of one process. */
export function timesOf({ samples, fmaLoad, trafficLoad, plainLoad, busy = 0 }: SampledTimes): Times {
  if (!plainLoad) return { samples, fmaLoad, trafficLoad, busy: [busy] };
  const fastest = (values: number[]) => [Math.min(...values)];
  return {
    samples: fastest(samples),
    fmaLoad: fastest(fmaLoad),
    trafficLoad: fastest(trafficLoad),
    plainLoad: fastest(plainLoad),
    busy: [busy],
  };
}

/** Adds another process. The times that the study took itself give way to the first. */
export function withProcess(times: Times, more: Times): Times {
  if (!times.plainLoad) return more;
  const joined = (name: keyof Times) => [...times[name]!, ...more[name]!];
  return {
    samples: joined("samples"),
    fmaLoad: joined("fmaLoad"),
    trafficLoad: joined("trafficLoad"),
    plainLoad: joined("plainLoad"),
    busy: joined("busy"),
  };
}

export function processCount({ plainLoad }: Times): number {
  return plainLoad?.length ?? 1;
}

/** Of several processes the second fastest, which no lone stroke of luck decides. Of one process, the median. */
export function typical(times: Times, name: keyof Times): number {
  const values = times[name] ?? [0];
  return times.plainLoad ? threeLeast(values)[1] : median(values);
}

/** The typical time, between its two neighbours or else with its 95% interval. */
export function estimateOf(times: Times): Estimate {
  if (!times.plainLoad) return medianEstimate(times.samples);
  const [low, value, high] = threeLeast(times.samples);
  return { value, low, high };
}

function threeLeast(values: number[]): [number, number, number] {
  const [first, second = first, third = second] = values.toSorted((a, b) => a - b);
  return [first, second, third];
}

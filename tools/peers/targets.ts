import type { Estimate } from "../../suites/results/results.ts";
import { median, ratioEstimate } from "../../suites/statistics.ts";
import { batchesOf } from "../../suites/timing/speed/network_job.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { type Alternative, type Comparison, peersFor } from "./record.ts";

type BySystem = Record<string, number>;

/** How many times faster than the fastest peer the native engine should be. */
const LEADS: Record<Comparison["part"] | "one-case", BySystem> = {
  train: { ks: 6, burgers1d: 3, burgers2d: 2 },
  "one-case": { ks: 5, burgers1d: 2, burgers2d: 1.2 },
  rollout: { ks: 3, burgers1d: 2, burgers2d: 1.2 },
  networks: { burgers1d: 2 },
  solver: { ks: 3, burgers1d: 3, burgers2d: 3, kolmogorov: 5 },
  "plain-c": { burgers1d: 1 },
};

export const TWO_THREAD_GAIN = 1.7;
export const WASM_SLOWDOWN = 5;
/** At ten times the work, what still counts as linear time and as flat memory. */
export const GROWTH_LIMITS = { time: 12, memory: 1.25 };

export function leadTarget({ system, part, batch }: Comparison): number {
  return LEADS[part === "rollout" && batch === 1 ? "one-case" : part][system];
}

/** The share of the FMA peak to reach, for the work that has such a target. */
export function peakTarget({ system, part, batch }: Comparison): number | undefined {
  if (part === "train") return 0.4;
  return part === "rollout" && batch >= batchesOf(builtInSystem(system)).large ? 0.6 : undefined;
}

/** An alternative's time over the native engine's, if that alternative ran. */
export function timeRatio(
  { entries }: Comparison,
  alternative: Alternative | undefined,
): Estimate | undefined {
  const measurement = alternative && entries[alternative];
  return measurement && ratioEstimate(measurement.samples, entries.native.samples);
}

/** The peers that ran, fastest first. */
export function peersBySpeed({ system, part, entries }: Comparison): Alternative[] {
  const time = (peer: Alternative) => median(entries[peer]!.samples);
  return peersFor({ system, part }).filter((peer) => entries[peer]).toSorted((a, b) => time(a) - time(b));
}

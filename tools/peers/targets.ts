import type { Estimate } from "../../suites/results/results.ts";
import { median, ratioEstimate } from "../../suites/statistics.ts";
import { batchesOf } from "../../suites/timing/speed/network_job.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { PEERS_OF, type Race, type Rival } from "./record.ts";

type BySystem = Record<string, number>;

/** How many times faster than the fastest peer the native engine should be. */
const LEADS: Record<Race["part"] | "one-case", BySystem> = {
  train: { ks: 6, burgers1d: 3, burgers2d: 2 },
  "one-case": { ks: 5, burgers1d: 2, burgers2d: 1.2 },
  rollout: { ks: 3, burgers1d: 2, burgers2d: 1.2 },
  solver: { ks: 3, burgers1d: 3, burgers2d: 3 },
  "plain-c": { burgers1d: 1 },
};

export const TWO_THREAD_GAIN = 1.7;
export const WASM_SLOWDOWN = 5;
/** At ten times the work, what still counts as linear time and as flat memory. */
export const GROWTH_LIMITS = { time: 12, memory: 1.25 };

export function leadTarget({ system, part, batch }: Race): number {
  return LEADS[part === "rollout" && batch === 1 ? "one-case" : part][system];
}

/** The share of the FMA peak to reach, for the work that has such a target. */
export function peakTarget({ system, part, batch }: Race): number | undefined {
  if (part === "train") return 0.4;
  return part === "rollout" && batch >= batchesOf(builtInSystem(system)).large ? 0.6 : undefined;
}

/** A rival's time over the native engine's, if that rival ran. */
export function timeRatio({ entries }: Race, rival: Rival | undefined): Estimate | undefined {
  const entry = rival && entries[rival];
  return entry && ratioEstimate(entry.samples, entries.native.samples);
}

/** The peers that ran, fastest first. */
export function peersBySpeed({ part, entries }: Race): Rival[] {
  const time = (peer: Rival) => median(entries[peer]!.samples);
  return PEERS_OF[part].filter((peer) => entries[peer]).toSorted((a, b) => time(a) - time(b));
}

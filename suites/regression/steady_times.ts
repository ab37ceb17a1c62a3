// Other work on a shared machine only ever adds time, and comes in bursts. So the fastest of many short samples
// repeats from night to night, where their median does not.
import type { RawTimes } from "../results/results.ts";
import type { Sampling } from "../timing/timing.ts";

/** Samples short enough to fit between bursts, taken for long enough that some of them do. */
export const NIGHTLY_SAMPLING: Sampling = {
  samples: 40,
  sampleSeconds: 0.002,
  leastSeconds: 4,
  longestLoadSeconds: Infinity,
};

const GROUPS = 10;

/**
 * Puts sample i into group i mod 10, so that every group spans the whole measurement, and keeps the fastest of each.
 * Several measurements can be joined before or after this, with the same result.
 */
export function fastestOfGroups(...measurements: RawTimes[]): RawTimes {
  const minima = (name: keyof RawTimes): number[] => {
    const fastest: number[] = [];
    for (const times of measurements) {
      for (const [i, seconds] of times[name].entries()) {
        fastest[i % GROUPS] = Math.min(fastest[i % GROUPS] ?? Infinity, seconds);
      }
    }
    return fastest;
  };
  return { samples: minima("samples"), fmaLoad: minima("fmaLoad"), trafficLoad: minima("trafficLoad") };
}

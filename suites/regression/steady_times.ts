// Other work on a shared machine only ever adds time, and comes in bursts. So the fastest of many short samples
// repeats from night to night, where their median does not.
import { range } from "../../runtime/support/arrays.ts";
import type { RawTimes } from "../results/results.ts";
import type { Sampling } from "../timing/timing.ts";

/** Short enough to fit between bursts, and spread over long enough to meet a pause. */
export const NIGHTLY_SAMPLING: Sampling = {
  samples: 40,
  sampleSeconds: 0.002,
  leastSeconds: 4,
  longestLoadSeconds: Infinity,
};

const GROUPS = 10;

/**
 * Deals each list out into groups, so that every group spans the whole measurement, and keeps the fastest of each.
 * Several measurements can be joined before or after this, with the same result.
 */
export function fastestOfGroups(...measurements: RawTimes[]): RawTimes {
  const fastest = (name: keyof RawTimes): number[] => {
    const dealt = measurements.flatMap((times) =>
      times[name].map((value, i) => ({ value, group: i % GROUPS }))
    );
    const groups = Map.groupBy(dealt, ({ group }) => group);
    return range(groups.size).map((group) => Math.min(...groups.get(group)!.map(({ value }) => value)));
  };
  return { samples: fastest("samples"), fmaLoad: fastest("fmaLoad"), trafficLoad: fastest("trafficLoad") };
}

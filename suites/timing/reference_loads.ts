import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { type Load, openFmaLoad, openTrafficLoad } from "../../runtime/kernels/fixed_loads.ts";
import { range } from "../../runtime/support/arrays.ts";
import { secondsSince } from "../../runtime/support/clock.ts";

/** Each gives the seconds of one call of its load. */
export interface ReferenceLoads {
  /** On one thread, so that little but the clock speed moves it. */
  timeFma(): number;
  /**
   * The traffic load must suffer from a noisy machine as the sample before it did. So it lasts as long, since a
   * shorter run would more often miss a burst of other work. Its threads also wait for each other ("meet") at least
   * as often, since the cost of that depends on which cores they have been given.
   */
  timeTraffic(sampleSeconds: number, secondsBetweenMeetings: number): number;
}

const FMA_CALLS = 16;
/** A contender's threads also pass states when they meet, which costs about as much as this many bare meetings. */
export const MEETINGS_FOR_ONE = 4;
/** With this many calls between meetings, they cost next to nothing. */
const MOST_TRAFFIC_CALLS = 500;
/** The clock is read seldom enough to add nothing to the load. */
const RUNS_BETWEEN_READINGS = 64;
/** Bounds the repeats where the clock is too coarse to see the load. */
const SHORTEST_CALL_SECONDS = 5e-8;

/** They stay open until `resources` is disposed of. */
export async function openReferenceLoads(
  cpu: CpuTarget,
  resources: DisposableStack,
): Promise<ReferenceLoads> {
  const close = (load: Load) => load.close();
  const fma = resources.adopt(await openFmaLoad({ ...cpu, threads: 1 }), close);
  const traffic = resources.adopt(await openTrafficLoad(cpu), close);
  const trials = range(20).map(() => timeLoad(traffic, MOST_TRAFFIC_CALLS, 1));
  const callSeconds = Math.max(Math.min(...trials), SHORTEST_CALL_SECONDS);
  return {
    timeFma: () => timeLoad(fma, FMA_CALLS, 1),
    timeTraffic(sampleSeconds, secondsBetweenMeetings) {
      const fitting = Math.ceil(secondsBetweenMeetings / MEETINGS_FOR_ONE / callSeconds) || 1;
      const calls = Math.min(fitting, MOST_TRAFFIC_CALLS);
      return timeLoad(traffic, calls, Math.ceil(sampleSeconds / (calls * callSeconds)) || 1, sampleSeconds);
    },
  };
}

/** It stops early after `limitSeconds`, since meetings can take many times as long as the calls between them. */
function timeLoad(load: Load, calls: number, runs: number, limitSeconds = Infinity): number {
  const started = performance.now();
  let done = 0;
  while (done < runs) {
    load.run(calls);
    done++;
    if (done % RUNS_BETWEEN_READINGS === 0 && secondsSince(started) >= limitSeconds) break;
  }
  return secondsSince(started) / (calls * done);
}

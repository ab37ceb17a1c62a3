import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { secondsSince } from "../../runtime/support/clock.ts";
import { Random } from "../../runtime/support/random.ts";
import type { Contender } from "../../systems/contender.ts";
import type { RawTimes, Timing, Timings, Workload } from "../results/results.ts";
import { medianEstimate } from "../statistics.ts";
import type { Tick } from "../study/run_options.ts";
import { openReferenceLoads } from "./reference_loads.ts";
import {
  openTimedRun,
  sampleTimedRun,
  SHORTEST_SHARE,
  type TimedRun,
  type TimedRunSetup,
} from "./timed_run.ts";

export interface TimedContender {
  id: string;
  contender: Contender & { members?: number };
  /** A smaller batch than the others', for an ensemble, whose every case is many rollouts. */
  batch?: number;
}

/** How many samples to take, and how long. */
export interface Sampling {
  samples: number;
  sampleSeconds: number;
  /** Rounds go on beyond `samples` until a workload has taken this long. */
  leastSeconds?: number;
  /** The traffic load lasts as long as the sample before it, up to this. The default is the shortest sample. */
  longestLoadSeconds?: number;
}

export interface Race extends TimedRunSetup, Sampling {
  batch: number;
  /** Where the reference loads run. */
  cpu: CpuTarget;
  /** The default is both. */
  workloads?: Workload[];
}

/**
 * Times every contender on one case and on a batch. Each round takes one sample of each, in a new order, so that a
 * slow spell of the machine falls on all alike. Both reference loads follow every sample.
 */
export async function timeContenders(
  contenders: TimedContender[],
  race: Race,
  tick?: Tick,
): Promise<Record<string, Timings>> {
  const timings: Record<string, Timings> = Object.fromEntries(contenders.map(({ id }) => [id, {}]));
  const { workloads = ["single", "batch"] } = race;
  for (const [done, workload] of workloads.entries()) {
    using resources = new DisposableStack();
    const showShare = (share: number) => tick?.(done + share, workloads.length);
    const timedRuns: TimedRun[] = [];
    for (const { contender, batch = race.batch } of contenders) {
      timedRuns.push(await openTimedRun(contender, workload === "single" ? 1 : batch, race, resources));
      showShare(0.3 * timedRuns.length / contenders.length);
    }
    const results = await runRounds(timedRuns, race, resources, (share) => showShare(0.3 + 0.7 * share));
    contenders.forEach(({ id }, i) => timings[id][workload] = results[i]);
  }
  return timings;
}

async function runRounds(
  timedRuns: TimedRun[],
  race: Race,
  resources: DisposableStack,
  showShare: (share: number) => void,
): Promise<Timing[]> {
  const { leastSeconds = 0, longestLoadSeconds = SHORTEST_SHARE * race.sampleSeconds } = race;
  const loads = await openReferenceLoads(race.cpu, resources);
  const fastest = timedRuns.map(() => Infinity);
  const times = timedRuns.map((): RawTimes => ({ samples: [], fmaLoad: [], trafficLoad: [] }));
  const random = new Random(0, "timing order");
  const started = performance.now();
  for (let round = 1, share = 0; share < 1; round++) {
    for (const i of random.choose(timedRuns.length, timedRuns.length)) {
      const { steps, frames, repeats } = timedRuns[i];
      const { seconds, aCase } = await sampleTimedRun(timedRuns[i], race.steps);
      times[i].samples.push(aCase);
      fastest[i] = Math.min(fastest[i], seconds);
      const meetings = repeats * (1 + Math.ceil(steps / frames));
      times[i].trafficLoad.push(
        loads.timeTraffic(Math.min(seconds, longestLoadSeconds), fastest[i] / meetings),
      );
      times[i].fmaLoad.push(loads.timeFma());
    }
    share = Math.min(round / race.samples, leastSeconds ? secondsSince(started) / leastSeconds : 1);
    showShare(Math.min(share, 1));
  }
  return timedRuns.map(({ cases, steps, repeats, setupSeconds }, i) => (
    { cases, seconds: medianEstimate(times[i].samples), ...times[i], steps, repeats, setupSeconds }
  ));
}
